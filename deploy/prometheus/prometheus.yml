global:
  scrape_interval: 1m
  evaluation_interval: 1m
rule_files:
  - rules.yml
alerting:
  alertmanagers:
    - static_configs:
        - targets: ["127.0.0.1:9093"]
scrape_configs:
  - job_name: timesteer # the rules look for this name; add a standby as a second target
    static_configs:
      - targets: ["127.0.0.1:9787"]
