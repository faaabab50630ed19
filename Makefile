# Every target does its own set-up, and installs NFFT3 where it is missing.

VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo devel)
export CGO_ENABLED = 1

.PHONY: build demo test bench paper selftest lint dist clean setup

build: setup
	go build -ldflags '-X main.version=$(VERSION)' -o bin/massdist ./cmd/massdist

demo: build
	bin/massdist demo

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

clean:
	rm -rf bin dist out

setup:
	@scripts/setup >&2
