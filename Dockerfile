# docker build -t massdist . && docker run --rm massdist
# The two images must be of one Debian release, since the programs use its glibc.
ARG BUILD_IMAGE=golang:1.26.8-trixie
ARG RUNTIME_IMAGE=debian:13.8-slim

# Go, a C compiler, FFTW and NFFT3, with massdist's source in /src/massdist.
# To build your own code here: docker build --target build -t massdist-build .
FROM ${BUILD_IMAGE} AS build
ARG NFFT_VERSION=3.5.3
ARG FFTW_VERSION=3.3.10
WORKDIR /src/massdist
COPY scripts/install-deps scripts/
RUN scripts/install-deps \
 && rm -rf /var/lib/apt/lists/* \
 && pkg-config --modversion nfft3 | grep "^${NFFT_VERSION}" \
 && pkg-config --modversion fftw3 | grep "^${FFTW_VERSION}"
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG VERSION=devel
RUN scripts/bundle "${VERSION}" /opt/massdist

FROM ${RUNTIME_IMAGE} AS runtime
COPY --from=build /opt/massdist /opt/massdist
ENV PATH=/opt/massdist/bin:/usr/local/bin:/usr/bin:/bin
RUN install -d -o 65532 -g 65532 /data
USER 65532:65532
WORKDIR /data
CMD ["selftest"]
