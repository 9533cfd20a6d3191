version: "2"

linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - errorlint
    - exhaustive
    - gocognit
    - gocritic
    - misspell
    - nilerr
    - nolintlint
    - revive
    - unconvert
    - unparam
    - usestdlibvars
  settings:
    exhaustive:
      # A default hides a member that was added later, so it does not count.
      default-signifies-exhaustive: false
      ignore-types:
        # Other modules' enums.
        - '^(reflect|time|syscall|go/token|log/slog)\.'
        - '^github\.com/(duckdb|pganalyze|jackc|jeroenrinzema|nats-io|cockroachdb)/'
        # So wide that no switch means to name them all. Each table of facts by schema.Type or schema.Kind has a test
        # that finds a missing one.
        - '/engine/schema\.(Type|Kind)$'
        - '/sqlish\.tokenKind$'
    gocognit:
      min-complexity: 30
    nolintlint:
      require-explanation: true
      require-specific: true
    depguard:
      rules:
        leaves:
          files: ["**/load/**", "**/wal/*.go", "**/sqlish/*.go", "!$test"]
          deny:
            - pkg: github.com/tidal-pg/tidal-pg
              desc: load, wal and the parser import nothing of ours
        engine:
          files: ["**/engine/**", "**/sessions/**", "**/wal/**", "!$test"]
          deny:
            - pkg: github.com/tidal-pg/tidal-pg/sqlish
              desc: the engine knows no SQL text
            - pkg: github.com/tidal-pg/tidal-pg/wire
              desc: the engine knows no protocol
        engine-parts:
          files: ["**/engine/*/*.go", "**/sessions/**", "!$test"]
          deny:
            - pkg: github.com/tidal-pg/tidal-pg/engine$
              desc: the engine imports its parts, never the reverse
        sqlish:
          files: ["**/sqlish/**", "!$test"]
          deny:
            - pkg: github.com/tidal-pg/tidal-pg/wire
              desc: wire imports sqlish, never the reverse
        protocol-library:
          files: ["$all", "!**/wire/**"]
          deny:
            - pkg: github.com/jeroenrinzema/psql-wire
              desc: only wire touches psql-wire
        duckdb:
          files: ["$all", "!**/sqlish/analytic/*.go"]
          deny:
            - pkg: github.com/duckdb
              desc: only sqlish/analytic touches DuckDB
        postgres-parser:
          files: ["$all", "!**/sqlish/analytic/dialect/*.go"]
          deny:
            - pkg: github.com/pganalyze/pg_query_go
              desc: only sqlish/analytic/dialect reads PostgreSQL's syntax tree
  exclusions:
    presets:
      - std-error-handling
    rules:
      # The pointer checks that cgo generates have this shape.
      - path: ^sqlish/analytic/guard\.go$
        linters: [gocritic]
        text: dupSubExpr

formatters:
  enable:
    - gofmt

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
