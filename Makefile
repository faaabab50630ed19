# Every target does its own set-up, and installs NFFT3 where it is missing.

VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo devel)
BIN = bin
LIBRARY = dist/library
export CGO_ENABLED = 1

# NFFT_PREFIX names a folder that has NFFT3 and FFTW, or is to get them without root.
ifdef NFFT_PREFIX
override NFFT_PREFIX := $(abspath $(patsubst ~/%,$(HOME)/%,$(NFFT_PREFIX)))
export NFFT_PREFIX
override PKG_CONFIG_PATH := $(NFFT_PREFIX)/lib/pkgconfig:$(NFFT_PREFIX)/lib64/pkgconfig:$(PKG_CONFIG_PATH)
export PKG_CONFIG_PATH
endif

# pkg-config tells the linker where the libraries are, but not the program, which
# would fail to start or load the system's copies. This is evaluated after set-up.
LIBDIRS = $(shell PKG_CONFIG_PATH='$(PKG_CONFIG_PATH)' pkg-config --libs-only-L nfft3 fftw3 2>/dev/null)
GIVEN_LDFLAGS := $(CGO_LDFLAGS)
comma := ,
RPATHS = $(patsubst -L%,-Wl$(comma)-rpath$(comma)%,$(LIBDIRS))
build test bench paper selftest: export CGO_LDFLAGS = $(strip $(GIVEN_LDFLAGS) $(RPATHS))

.PHONY: build demo test bench paper selftest lint dist library wheel clean setup

build: setup
	go build -ldflags '-X main.version=$(VERSION)' -o $(BIN)/massdist ./cmd/massdist

demo: build
	$(BIN)/massdist demo

test: setup
	go test ./...

# For other tables or sizes: make bench BENCH='-tables threads,levels -points 100000'
bench: setup
	@go run ./cmd/bench $(BENCH)

# DOTMARK is the folder of the DOTmark images, for the tables that need them.
paper: setup
	go run ./cmd/paper -out out/paper $(if $(DOTMARK),-dotmark $(DOTMARK))

selftest: setup
	go run ./cmd/selftest

lint: setup
	scripts/lint

dist: setup
	scripts/dist '$(VERSION)' dist

library: setup
	scripts/bundle '$(VERSION)' '$(LIBRARY)' library

wheel:
	python3 python/build_wheel.py dist

clean:
	rm -rf bin dist out

setup:
	@scripts/setup >&2
