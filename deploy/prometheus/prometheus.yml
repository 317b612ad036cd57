# List every replica. striation.key holds a reader's key that is not limited to assets.
rule_files:
  - rules.yml

scrape_configs:
  - job_name: striation
    scrape_interval: 30s
    authorization:
      credentials_file: striation.key
    static_configs:
      - targets: ["127.0.0.1:8000"]
