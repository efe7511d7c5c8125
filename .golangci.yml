# The linters of collector core, on all code, tests included.
version: "2"

run:
  build-tags: [e2e]
  modules-download-mode: readonly

issues:
  max-issues-per-linter: 0
  max-same-issues: 0

formatters:
  enable: [gofumpt, goimports]
  settings:
    goimports:
      local-prefixes: [github.com/boxreceiver/boxreceiver]

linters:
  default: standard
  enable:
    - bodyclose
    - contextcheck
    - copyloopvar
    - depguard
    - errorlint
    - fatcontext
    - forbidigo
    - gocritic
    - gosec
    - misspell
    - modernize
    - noctx
    - nolintlint
    - perfsprint
    - revive
    - testifylint
    - thelper
    - unconvert
    - unparam
    - usestdlibvars
    - usetesting
    - whitespace
  settings:
    depguard:
      rules:
        inner-packages:
          files: ["**/internal/box/**", "**/internal/event/*.go", "**/internal/event/rawjson/*.go"]
          deny:
            - pkg: go.opentelemetry.io/collector
              desc: this package knows no pdata and no storage
        plan:
          files: ["**/internal/plan/**"]
          deny:
            - pkg: go.opentelemetry.io/collector
              desc: a plan is pure functions, and knows nothing of the collector
            - pkg: github.com/boxreceiver/boxreceiver/internal/storage
              desc: a plan returns the state to store, and package poller stores it
            - pkg: github.com/boxreceiver/boxreceiver/internal/telemetry
              desc: a plan returns notices, and package poller reports them
        the-product:
          files: ["$all", "!$test", "!**/internal/boxtest/**", "!**/tools/**", "!**/cmd/boxsim/*.go", "!**/cmd/boxdemo/*.go"]
          deny:
            - pkg: github.com/boxreceiver/boxreceiver/internal/boxtest
              desc: only tests and the demo use the simulator
            - pkg: github.com/boxreceiver/boxreceiver/tools
              desc: tools are not part of the product
        below-the-root:
          files: ["**/internal/**", "!$test"]
          deny:
            - pkg: github.com/boxreceiver/boxreceiver$
              desc: only the root knows Config; take a settings struct of your own
    forbidigo:
      forbid:
        - pattern: ^http\.Default(Client|Transport)$
          msg: every httptest.Server closes its connections; take boxtest.HTTP
    govet:
      enable-all: true
      disable: [fieldalignment]
    nolintlint:
      require-explanation: true
      require-specific: true
    staticcheck:
      checks: [all]
    testifylint:
      enable-all: true
    thelper:
      test:
        begin: false # it takes the body of a test under synctest for a helper
  exclusions:
    presets: [std-error-handling]
    rules:
      # Tests and the simulator have made-up secrets, draw numbers, start programs and echo what they are given.
      - path: _test\.go|internal/boxtest/
        linters: [gosec]
        text: G101|G204|G404|G703|G705
