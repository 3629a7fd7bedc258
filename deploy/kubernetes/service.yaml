apiVersion: v1
kind: Service
metadata:
  name: service
spec:
  selector: { app: service }
  ports: [{ name: http, port: 8464 }]
---
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: projects
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests: { storage: 20Gi }
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: service
spec:
  replicas: 1 # one service at a time keeps the projects; without --projects there may be more
  strategy: { type: Recreate }
  selector:
    matchLabels: { app: service }
  template:
    metadata:
      labels: { app: service }
      # Prometheus scrapes the monitor alone, or it would count everything twice.
    spec:
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        fsGroup: 10001
        seccompProfile: { type: RuntimeDefault }
      enableServiceLinks: false
      volumes:
        - { name: tmp, emptyDir: {} }
        - { name: projects, persistentVolumeClaim: { claimName: projects } }
      containers:
        - name: service
          image: fleetcover
          args: [serve, --json, --host, 0.0.0.0, --port, "8464", --projects, projects]
          env:
            - name: REDIS_PASSWORD
              valueFrom:
                secretKeyRef: { name: redis, key: password }
            - name: FLEETCOVER_REDIS_URL
              value: redis://:$(REDIS_PASSWORD)@redis:6379/0
          securityContext:
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: tmp, mountPath: /tmp }
            - { name: projects, mountPath: /home/fleetcover/projects }
          ports: [{ name: http, containerPort: 8464 }]
          # Not /healthz, which fails with Redis: just then the console must stay up to say so.
          readinessProbe:
            httpGet: { path: /signin, port: http }
            timeoutSeconds: 8
          livenessProbe:
            tcpSocket: { port: http }
            initialDelaySeconds: 15
          resources:
            requests: { cpu: 100m, memory: 1Gi }
            limits: { memory: 6Gi } # an import may take half of this
