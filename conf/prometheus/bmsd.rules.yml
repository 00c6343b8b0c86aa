# Alert rules for bmsd-bridge's /metrics. They expect the scrape job to be called bmsd.

groups:
  - name: bmsd
    rules:
      - alert: BatteryGatewayDown
        expr: up{job="bmsd"} == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cannot be scraped; the battery is not being watched"

      - alert: BatteryControllerDown
        expr: bmsd_up == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "bmsd does not answer on {{ $labels.instance }}"

      - alert: BatteryReadingsMissing
        expr: bmsd_stale == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "bmsd has no fresh readings on {{ $labels.instance }}"

      - alert: BatteryTripped
        expr: bmsd_fault{opens="true"} == 1
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.name }} has opened the contactors on {{ $labels.instance }}"

      - alert: BatteryWarning
        expr: bmsd_fault{opens="false"} == 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.name }} on {{ $labels.instance }}"

      - alert: BatteryLow
        expr: bmsd_soc_ratio < 0.15
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} is at {{ $value | humanizePercentage }}"

      - alert: BatteryCellNearLimit
        expr: >-
          bmsd_cell_max_volts - bmsd_highest_cell_volts < 0.03
          or bmsd_lowest_cell_volts - bmsd_cell_min_volts < 0.03
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "A cell is within 30 mV of a trip on {{ $labels.instance }}"

      - alert: BatteryBusUnreliable
        expr: rate(bmsd_unit_timeouts_total[15m]) / rate(bmsd_unit_replies_total[15m]) > 0.01
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "Over 1 % of the units' replies are lost on {{ $labels.instance }}"

      - alert: BatteryDeviceTrouble
        expr: bmsd_trouble == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.part }} does not work on {{ $labels.instance }}"
