# For `promtool test rules`: two boats, of which only the first is in trouble.

rule_files: [../../conf/prometheus/bmsd.rules.yml]

tests:
  - interval: 1m
    input_series:
      - {series: 'bmsd_up{instance="a"}', values: "1 1 1 0x5"}
      - {series: 'bmsd_up{instance="b"}', values: "1 0 1x6"}
      - {series: 'bmsd_fault{instance="a", name="unit_silent", opens="true"}', values: "_ 1 1"}
      - {series: 'bmsd_fault{instance="b", name="cell_imbalance", opens="false"}', values: "1 1 1"}
      - {series: 'bmsd_cell_min_volts{instance="a"}', values: "2.8x5"}
      - {series: 'bmsd_cell_min_volts{instance="b"}', values: "2.8x5"}
      - {series: 'bmsd_lowest_cell_volts{instance="a"}', values: "2.82x5"}
      - {series: 'bmsd_lowest_cell_volts{instance="b"}', values: "2.84x5"}

    alert_rule_test:
      - {alertname: BatteryControllerDown, eval_time: 2m, exp_alerts: []}

      - alertname: BatteryControllerDown
        eval_time: 5m
        exp_alerts:
          - exp_labels: {instance: a, severity: critical}
            exp_annotations: {summary: bmsd does not answer on a}

      - alertname: BatteryTripped
        eval_time: 1m
        exp_alerts:
          - exp_labels: {instance: a, name: unit_silent, opens: "true", severity: critical}
            exp_annotations: {summary: unit_silent has opened the contactors on a}

      - alertname: BatteryCellNearLimit
        eval_time: 4m
        exp_alerts:
          - exp_labels: {instance: a, severity: warning}
            exp_annotations: {summary: A cell is within 30 mV of a trip on a}
