groups:
  - name: cuckoopt
    rules:
      - alert: CuckooptDown
        expr: absent(up{job="cuckoopt"} == 1)
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: No server answers. By default, workers give up after five minutes.

      - alert: CuckooptReplicaDown
        expr: up{job="cuckoopt"} == 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} does not answer."

      - alert: CuckooptRestarting
        expr: changes(process_start_time_seconds{job="cuckoopt"}[30m]) > 2
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} keeps restarting. Check its log and its memory limit."

      - alert: CuckooptStoreDown
        expr: cuckoopt_store_up == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot use its store."

      - alert: CuckooptStoreSlow
        expr: >
          histogram_quantile(0.9,
            sum by (instance, le) (rate(cuckoopt_store_duration_seconds_bucket[5m]))) > 0.25
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "On {{ $labels.instance }}, one commit in ten takes over 250 ms."

      # A failure carries its own time, so neither a failed scrape nor a restart of Prometheus
      # makes an old one new. The window keeps a new one through a restart of the server.
      - record: instance_cause:cuckoopt_last_failure_age:seconds
        expr: >
          time() - max by (instance, cause) (
            max_over_time(cuckoopt_last_failure_timestamp_seconds[10m]))

      - alert: CuckooptStoreInterrupted
        expr: instance_cause:cuckoopt_last_failure_age:seconds{cause="store_unavailable"} < 600
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} lost its store, at least for a moment. Its log says why."

      - alert: CuckooptStoreFull
        expr: instance_cause:cuckoopt_last_failure_age:seconds{cause="store_full"} < 600
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} met a full disk or a file that it cannot write."

      - alert: CuckooptDataDamaged
        expr: instance_cause:cuckoopt_last_failure_age:seconds{cause="damage"} < 600
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} met damaged data. Its log says which."

      - alert: CuckooptInternalErrors
        expr: instance_cause:cuckoopt_last_failure_age:seconds{cause="internal"} < 600
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} met a fault of its own. Its log has the traceback."

      - alert: CuckooptRefusingCalls
        expr: instance_cause:cuckoopt_last_failure_age:seconds{cause="refusal"} < 600
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} is overloaded, or its log tells of a full disk."

      - alert: CuckooptLeasesExpiring
        expr: sum(increase(cuckoopt_lease_expiries_total[15m])) > 10
        labels: {severity: warning}
        annotations:
          summary: Workers keep vanishing with the points that they hold.

      - alert: CuckooptEvaluationsFailing
        expr: >
          sum by (algorithm) (rate(cuckoopt_failed_evaluations_total[15m]))
            / sum by (algorithm) (rate(cuckoopt_evaluations_total[15m])) > 0.5
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Most evaluations for {{ $labels.algorithm }} give no value."

      - alert: CuckooptCampaignRunsFailing
        expr: sum by (algorithm) (increase(cuckoopt_campaign_runs_total{result="failed"}[15m])) > 0
        labels: {severity: warning}
        annotations:
          summary: "Benchmark runs of {{ $labels.algorithm }} fail. The campaign lists the reasons."
