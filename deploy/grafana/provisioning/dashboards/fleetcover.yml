apiVersion: 1
providers:
  - name: fleetcover
    type: file
    options: { path: /etc/grafana/dashboards }
