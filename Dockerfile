# The same image that `make dist` builds without Docker.
FROM golang:1.26 AS build
WORKDIR /src
COPY . .
RUN make image-root && mkdir /state

FROM scratch
COPY --from=build /src/.build/image-root /
COPY --from=build --chown=10001:10001 /state /var/lib/otelcol-box
ENV PATH=/usr/bin
USER 10001:10001
VOLUME /var/lib/otelcol-box
ENTRYPOINT ["/otelcol-box"]
CMD ["--config", "/etc/otelcol-box/config.yaml"]
