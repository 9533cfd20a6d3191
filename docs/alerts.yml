# Prometheus alert rules for tidal-pg; operating.md says what to do about each. They assume the job name "tidal-pg".
groups:
  - name: tidal-pg
    rules:
      - alert: TidalDown
        expr: up{job="tidal-pg"} == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not answer scrapes."

      - alert: TidalWritesRefused
        expr: tidal_writes_refused == 1
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot write its log; /readyz gives the cause."

      - alert: TidalNotReady
        expr: tidal_ready == 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has not been ready for 10 minutes."

      - alert: TidalReadsDegraded
        expr: >
          sum without (kind, level) (rate(tidal_statements_total{kind=~"retrieve|search", level!="full"}[5m]))
          / sum without (kind, level) (rate(tidal_statements_total{kind=~"retrieve|search"}[5m])) > 0.05
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} degrades {{ $value | humanizePercentage }} of its reads."

      - alert: TidalReadsSlow
        expr: >
          histogram_quantile(0.99,
          sum without (kind, level) (rate(tidal_statement_duration_seconds_bucket{kind=~"retrieve|search"}[5m]))) > 1
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "The p99 of reads on {{ $labels.instance }} is {{ $value | humanizeDuration }}."

      - alert: TidalBackpressure
        expr: rate(tidal_refusals_total{reason="backpressure"}[1m]) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} receives signals faster than its disk takes them."

      - alert: TidalSlowDisk
        expr: histogram_quantile(0.99, rate(tidal_log_sync_duration_seconds_bucket[5m])) > 0.25
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "The p99 of log syncs on {{ $labels.instance }} is {{ $value | humanizeDuration }}."

      - alert: TidalCheckpointOverdue
        expr: tidal_checkpoint_age_seconds > 600 or tidal_checkpoint_failing == 1
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} is not completing checkpoints, so its log keeps growing."

      - alert: TidalAgentsRateLimited
        expr: rate(tidal_refusals_total{reason="rate_limited"}[5m]) > 1
        for: 15m
        labels: {severity: info}
        annotations:
          summary: "Agents on {{ $labels.instance }} keep exceeding their rate limits."

      - alert: TidalMemoryNearLimit
        expr: tidal_memory_used_bytes / (tidal_memory_limit_bytes > 0) > 0.65
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} uses {{ $value | humanizePercentage }} of its memory limit."

      - alert: TidalMemoryRefusals
        expr: rate(tidal_refusals_total{reason="memory_limit"}[1m]) > 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} refuses statements for lack of memory."

      - alert: TidalConnectionsNearLimit
        expr: tidal_connections / tidal_connections_limit > 0.9
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} uses {{ $value | humanizePercentage }} of its connections."

      - alert: TidalOpenFilesNearLimit
        expr: process_open_fds{job="tidal-pg"} / process_max_fds{job="tidal-pg"} > 0.9
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} uses {{ $value | humanizePercentage }} of its open-file limit."
