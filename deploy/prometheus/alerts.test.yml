# promtool test rules alerts.test.yml
# Each case has series that must fire an alert, beside ones that must not.
rule_files:
  - alerts.yml

tests:
  - name: one replica goes, and later the other
    interval: 1m
    input_series:
      - {series: 'up{job="cuckoopt", instance="a"}', values: 1 0x30}
      - {series: 'up{job="cuckoopt", instance="b"}', values: 1x20 0x10}
    alert_rule_test:
      - {eval_time: 5m, alertname: CuckooptReplicaDown}
      - {eval_time: 15m, alertname: CuckooptDown}
      - eval_time: 15m
        alertname: CuckooptReplicaDown
        exp_alerts:
          - exp_labels: {severity: warning, job: cuckoopt, instance: a}
            exp_annotations: {summary: a does not answer.}
      - eval_time: 25m
        alertname: CuckooptDown
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: No server answers. By default, workers give up after five minutes.

  - name: three restarts, against one
    interval: 1m
    input_series:
      - {series: 'process_start_time_seconds{job="cuckoopt", instance="a"}', values: 1 2 3 4x5}
      - {series: 'process_start_time_seconds{job="cuckoopt", instance="b"}', values: 1 2x7}
    alert_rule_test:
      - eval_time: 6m
        alertname: CuckooptRestarting
        exp_alerts:
          - exp_labels: {severity: warning, job: cuckoopt, instance: a}
            exp_annotations: {summary: a keeps restarting. Check its log and its memory limit.}

  - name: a store that stays away, against one that blinks
    interval: 1m
    input_series:
      - {series: 'cuckoopt_store_up{instance="a"}', values: 1 0 0 0}
      - {series: 'cuckoopt_store_up{instance="b"}', values: 1 1 1 0}
    alert_rule_test:
      - eval_time: 3m
        alertname: CuckooptStoreDown
        exp_alerts:
          - exp_labels: {severity: critical, instance: a}
            exp_annotations: {summary: a cannot use its store.}

  - name: half of the commits are slow, against one in twenty
    interval: 1m
    input_series:
      - {series: 'cuckoopt_store_duration_seconds_bucket{instance="a", le="0.25"}', values: 0+10x20}
      - {series: 'cuckoopt_store_duration_seconds_bucket{instance="a", le="1.0"}', values: 0+20x20}
      - {series: 'cuckoopt_store_duration_seconds_bucket{instance="a", le="+Inf"}', values: 0+20x20}
      - {series: 'cuckoopt_store_duration_seconds_bucket{instance="b", le="0.25"}', values: 0+19x20}
      - {series: 'cuckoopt_store_duration_seconds_bucket{instance="b", le="1.0"}', values: 0+20x20}
      - {series: 'cuckoopt_store_duration_seconds_bucket{instance="b", le="+Inf"}', values: 0+20x20}
    alert_rule_test:
      - eval_time: 15m
        alertname: CuckooptStoreSlow
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations: {summary: "On a, one commit in ten takes over 250 ms."}

  - name: a failure after 20 minutes fires for ten, and not again when a scrape fails an hour later
    interval: 1m
    input_series:
      - series: 'cuckoopt_last_failure_timestamp_seconds{instance="a", cause="store_unavailable"}'
        values: _x20 1200x60 stale 1200x20
      - series: 'cuckoopt_last_failure_timestamp_seconds{instance="a", cause="store_full"}'
        values: _x20 1200x60 stale 1200x20
      - series: 'cuckoopt_last_failure_timestamp_seconds{instance="a", cause="damage"}'
        values: _x20 1200x60 stale 1200x20
      - series: 'cuckoopt_last_failure_timestamp_seconds{instance="a", cause="internal"}'
        values: _x20 1200x60 stale 1200x20
      - series: 'cuckoopt_last_failure_timestamp_seconds{instance="a", cause="refusal"}'
        values: _x20 1200x60 stale 1200x20
    alert_rule_test:
      - eval_time: 25m
        alertname: CuckooptStoreInterrupted
        exp_alerts:
          - exp_labels: {severity: warning, instance: a, cause: store_unavailable}
            exp_annotations: {summary: "a lost its store, at least for a moment. Its log says why."}
      - {eval_time: 31m, alertname: CuckooptStoreInterrupted}
      - {eval_time: 82m, alertname: CuckooptStoreInterrupted}
      - {eval_time: 91m, alertname: CuckooptStoreInterrupted}
      - eval_time: 25m
        alertname: CuckooptStoreFull
        exp_alerts:
          - exp_labels: {severity: critical, instance: a, cause: store_full}
            exp_annotations: {summary: "a met a full disk or a file that it cannot write."}
      - {eval_time: 31m, alertname: CuckooptStoreFull}
      - {eval_time: 82m, alertname: CuckooptStoreFull}
      - {eval_time: 91m, alertname: CuckooptStoreFull}
      - eval_time: 25m
        alertname: CuckooptDataDamaged
        exp_alerts:
          - exp_labels: {severity: critical, instance: a, cause: damage}
            exp_annotations: {summary: "a met damaged data. Its log says which."}
      - {eval_time: 31m, alertname: CuckooptDataDamaged}
      - {eval_time: 82m, alertname: CuckooptDataDamaged}
      - {eval_time: 91m, alertname: CuckooptDataDamaged}
      - eval_time: 25m
        alertname: CuckooptInternalErrors
        exp_alerts:
          - exp_labels: {severity: warning, instance: a, cause: internal}
            exp_annotations: {summary: "a met a fault of its own. Its log has the traceback."}
      - {eval_time: 31m, alertname: CuckooptInternalErrors}
      - {eval_time: 82m, alertname: CuckooptInternalErrors}
      - {eval_time: 91m, alertname: CuckooptInternalErrors}
      - eval_time: 25m
        alertname: CuckooptRefusingCalls
        exp_alerts:
          - exp_labels: {severity: warning, instance: a, cause: refusal}
            exp_annotations: {summary: "a is overloaded, or its log tells of a full disk."}
      - {eval_time: 31m, alertname: CuckooptRefusingCalls}
      - {eval_time: 82m, alertname: CuckooptRefusingCalls}
      - {eval_time: 91m, alertname: CuckooptRefusingCalls}

  - name: an old failure is not new to a Prometheus that first sees it, but the next one is
    interval: 1m
    input_series:
      - series: 'cuckoopt_last_failure_timestamp_seconds{instance="a", cause="damage"}'
        values: _x60 60x9 4200x5
    alert_rule_test:
      - {eval_time: 61m, alertname: CuckooptDataDamaged}
      - eval_time: 72m
        alertname: CuckooptDataDamaged
        exp_alerts:
          - exp_labels: {severity: critical, instance: a, cause: damage}
            exp_annotations: {summary: "a met damaged data. Its log says which."}

  - name: a failure outlasts the restart that follows it
    interval: 1m
    input_series:
      - series: 'cuckoopt_last_failure_timestamp_seconds{instance="a", cause="internal"}'
        values: _x20 1200 stale
    alert_rule_test:
      - eval_time: 25m
        alertname: CuckooptInternalErrors
        exp_alerts:
          - exp_labels: {severity: warning, instance: a, cause: internal}
            exp_annotations: {summary: "a met a fault of its own. Its log has the traceback."}

  - name: a few expiries, and then many
    interval: 1m
    input_series:
      - {series: cuckoopt_lease_expiries_total, values: 0x10 3x10 3+2x10}
    alert_rule_test:
      - {eval_time: 20m, alertname: CuckooptLeasesExpiring}
      - eval_time: 30m
        alertname: CuckooptLeasesExpiring
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: Workers keep vanishing with the points that they hold.}

  - name: most evaluations fail, against some
    interval: 1m
    input_series:
      - {series: 'cuckoopt_evaluations_total{algorithm="cs"}', values: 0+10x30}
      - {series: 'cuckoopt_failed_evaluations_total{algorithm="cs"}', values: 0+9x30}
      - {series: 'cuckoopt_evaluations_total{algorithm="de"}', values: 0+10x30}
      - {series: 'cuckoopt_failed_evaluations_total{algorithm="de"}', values: 0+2x30}
    alert_rule_test:
      - eval_time: 20m
        alertname: CuckooptEvaluationsFailing
        exp_alerts:
          - exp_labels: {severity: warning, algorithm: cs}
            exp_annotations: {summary: Most evaluations for cs give no value.}

  - name: a run fails, among runs that succeed
    interval: 1m
    input_series:
      - {series: 'cuckoopt_campaign_runs_total{algorithm="cs", result="failed"}', values: 0 0 1 1}
      - {series: 'cuckoopt_campaign_runs_total{algorithm="de", result="succeeded"}', values: 0+5x3}
    alert_rule_test:
      - eval_time: 3m
        alertname: CuckooptCampaignRunsFailing
        exp_alerts:
          - exp_labels: {severity: warning, algorithm: cs}
            exp_annotations: {summary: Benchmark runs of cs fail. The campaign lists the reasons.}
