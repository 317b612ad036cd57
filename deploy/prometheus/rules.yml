# Every replica reports the same fleet, so the fleet's figures are taken with max.
groups:
  - name: striation-fleet
    rules:
      - alert: StriationPanelsCritical
        expr: max(striation_panels{condition="critical"}) > 0
        labels: {severity: critical}
        annotations: {summary: "Panels that may be critical already: {{ $value }}. Inspect or repair them now."}
      - alert: StriationPanelsOverdue
        expr: max(striation_panels{condition="overdue"}) > 0
        labels: {severity: critical}
        annotations: {summary: "Panels past their due date: {{ $value }}."}
      - alert: StriationPanelsUnread
        expr: max by (condition) (striation_panels{condition=~"stale|inspection_due"}) > 0
        for: 1h
        labels: {severity: warning}
        annotations: {summary: "Panels whose reading is late ({{ $labels.condition }}): {{ $value }}."}
      - alert: StriationAlertsUndelivered
        expr: max(striation_oldest_delivery_seconds) > 900
        labels: {severity: critical}
        annotations: {summary: "An alert has waited for a webhook for over 15 minutes. GET /v1/webhooks says why."}

  - name: striation-service
    rules:
      - alert: StriationDown
        expr: up{job="striation"} == 0
        for: 2m
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.instance }} cannot be scraped: it or its database is down."}
      - alert: StriationFleetUnseen
        expr: absent(striation_panels)
        for: 5m
        labels: {severity: critical}
        annotations: {summary: "No fleet figures come, so the rules on panels are blind. Check the job and its key."}
      - alert: StriationStuck
        expr: striation_stuck_seconds > 60
        labels: {severity: critical}
        annotations: {summary: "On {{ $labels.instance }}, {{ $labels.part }} is stuck. The log says why."}
      - alert: StriationRequestsFailing
        expr: >
          sum(rate(striation_request_seconds_count{status=~"5.."}[5m]))
          / sum(rate(striation_request_seconds_count[5m])) > 0.05
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "Over 5% of requests are answered with a status of 500 or more."}
      - alert: StriationRecordsQueued
        expr: striation_queued_units > 100000
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "The queues of {{ $labels.instance }} are over half full."}
