# Alert rules for nodes and distributors that Prometheus scrapes as the job "dtia".
groups:
  - name: dtia
    rules:
      - alert: DTIADaemonDown
        expr: up{job="dtia"} == 0
        for: 1m
        annotations:
          summary: "{{ $labels.instance }} does not answer"
      - alert: DTIALinkDown
        expr: dtia_links{state=~"down|held-down"} > 0
        for: 2m
        annotations:
          summary: "{{ $labels.instance }} has links that are {{ $labels.state }}; dtia neighbors says why"
      - alert: DTIALinkFlapping
        expr: increase(dtia_link_flaps_total[10m]) > 5
        annotations:
          summary: "Links of {{ $labels.instance }} keep failing; look for loss or a starved CPU"
      - alert: DTIAReachabilityLost
        expr: dtia_reachable_ases < 0.9 * max_over_time(dtia_reachable_ases[1h])
        for: 1m
        annotations:
          summary: "{{ $labels.instance }} has lost over a tenth of its destinations; see dtia failures"
      - alert: DTIAGraphBehind
        expr: dtia_document_sequence < on (region, kind) group_left max by (region, kind) (dtia_document_sequence)
        for: 5m
        annotations:
          summary: "{{ $labels.instance }} lacks the latest {{ $labels.kind }}; run dtia doctor there"
      - alert: DTIAGraphConflict
        expr: dtia_document_conflict == 1
        annotations:
          summary: "Two documents of {{ $labels.region }} have one number; publish a new version"
      - alert: DTIANoDistributor
        expr: dtia_distributor_connected == 0
        for: 10m
        annotations:
          summary: "{{ $labels.instance }} reaches no distributor"
      - alert: DTIACertificateExpiring
        expr: dtia_certificate_expiry_timestamp_seconds - time() < 30 * 86400
        annotations:
          summary: "The certificate of {{ $labels.instance }} ends within 30 days; renew it with dtia pki issue"
      - alert: DTIABusyComputing
        expr: rate(dtia_computation_seconds_total[5m]) > 0.5
        for: 5m
        annotations:
          summary: "{{ $labels.instance }} spends over half its time on tables"
      - alert: DTIAProblem
        expr: dtia_problems > 0
        for: 2m
        annotations:
          summary: "{{ $labels.instance }} has a {{ $labels.severity }} of the kind {{ $labels.kind }}; its log says more"
