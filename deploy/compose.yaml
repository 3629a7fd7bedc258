# docs/operations.md says how to start this. Every port is published on loopback only.
name: fleetcover

x-fleetcover: &fleetcover
  build: { context: .., dockerfile: deploy/Dockerfile }
  environment:
    FLEETCOVER_REDIS_URL: redis://:${REDIS_PASSWORD:?set it in deploy/.env}@redis:6379/0
  depends_on:
    redis: { condition: service_healthy }
  init: true
  restart: unless-stopped

services:
  redis:
    image: redis:7.4-alpine
    command:
      - redis-server
      - --requirepass
      - ${REDIS_PASSWORD:?set it in deploy/.env}
      - --appendonly
      - "yes"
      - --maxmemory
      - ${REDIS_MAXMEMORY:-2gb}
      - --maxmemory-policy
      - noeviction
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?set it in deploy/.env}
    healthcheck:
      test: [CMD-SHELL, "redis-cli info persistence | grep -q ^loading:0"] # PING fails on a full disk
      interval: 5s
      start_period: 2m
    ports: ["127.0.0.1:6379:6379"]
    volumes: [redis:/data]
    restart: unless-stopped

  worker:
    <<: *fleetcover
    command: [worker, --json, --grace, "20", --memory-limit, "${WORKER_MEMORY_LIMIT:-2GB}"]
    cpus: ${WORKER_CPUS:-1} # a worker opens a slot for each
    stop_grace_period: 40s

  service:
    <<: *fleetcover
    command: [serve, --json, --host, 0.0.0.0, --port, "8464", --projects, projects]
    volumes: [projects:/home/fleetcover]
    ports: ["127.0.0.1:8464:8464"]

  monitor:
    <<: *fleetcover
    command: [monitor, --host, 0.0.0.0, --port, "9464"]
    ports: ["127.0.0.1:9464:9464"]

  prometheus:
    image: prom/prometheus:v3.5.0
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./prometheus:/etc/prometheus:ro
      - prometheus:/prometheus
    restart: unless-stopped

  grafana:
    image: grafana/grafana:12.1.0
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?set it in deploy/.env}
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/fleetcover.json
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - ./grafana/dashboard.json:/etc/grafana/dashboards/fleetcover.json:ro
    restart: unless-stopped

volumes:
  redis:
  projects:
  prometheus:
