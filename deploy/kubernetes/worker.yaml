apiVersion: apps/v1
kind: Deployment
metadata:
  name: worker
spec: # the autoscaler sets the replicas
  selector:
    matchLabels: { app: worker }
  template:
    metadata:
      labels: { app: worker }
    spec:
      terminationGracePeriodSeconds: 40 # --grace, and time to hand the work back
      shareProcessNamespace: true # so that the pod's first process reaps orphans
      containers:
        - name: worker
          image: fleetcover
          args: [worker, --json, --grace, "20", --memory-limit, 1800MB]
          env:
            - name: REDIS_PASSWORD
              valueFrom:
                secretKeyRef: { name: redis, key: password }
            - name: FLEETCOVER_REDIS_URL
              value: redis://:$(REDIS_PASSWORD)@redis:6379/0
          securityContext:
            runAsNonRoot: true
            allowPrivilegeEscalation: false
            capabilities: { drop: [ALL] }
          # The supervisor touches this file at each heartbeat, whether or not Redis answers.
          startupProbe:
            exec: &alive
              command: [sh, -c, 'find "${TMPDIR:-/tmp}" -name alive -mmin -1 | grep -q .']
            periodSeconds: 5
            failureThreshold: 36
          livenessProbe:
            exec: *alive
            periodSeconds: 30
            timeoutSeconds: 5
          resources: # a slot for each core of the limit
            requests: { cpu: "2", memory: 4Gi }
            limits: { cpu: "2", memory: 4Gi }
