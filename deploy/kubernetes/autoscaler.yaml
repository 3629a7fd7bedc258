apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata:
  name: worker
spec:
  scaleTargetRef: { name: worker }
  minReplicaCount: 0
  maxReplicaCount: 20
  pollingInterval: 15
  cooldownPeriod: 120
  triggers:
    - type: prometheus
      metadata:
        serverAddress: http://prometheus.monitoring.svc:9090 # yours, which scrapes the monitor
        # Running work counts too, so that the last worker is not taken from the last run.
        query: max(fleetcover_runs_pending + fleetcover_runs_running)
        threshold: "2" # a worker's slots
        activationThreshold: "0"
        ignoreNullValues: "false" # no data is not "no work"
