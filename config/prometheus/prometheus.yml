# A whole Prometheus config for probcov. Give each campaign a job of its own: the fleet rules combine the
# targets of one job.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - alerts.yml
  - fleet.yml

scrape_configs:
  - job_name: probcov
    static_configs:
      - targets: ["127.0.0.1:9877"]
