FROM golang:1.26 AS build
WORKDIR /src
COPY . .
RUN make build && mkdir /state

FROM scratch
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /src/bin/otelcol-box /otelcol-box
COPY --from=build --chown=10001:10001 /state /var/lib/otelcol-box
USER 10001:10001
VOLUME /var/lib/otelcol-box
ENTRYPOINT ["/otelcol-box"]
CMD ["--config", "/etc/otelcol-box/config.yaml"]
