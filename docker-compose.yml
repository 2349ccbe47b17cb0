# A whole exchange. Copy .env.example to .env and fill it in, then: docker compose up --wait
name: walras

x-variables: &variables
  WALRAS_PLUGINS: ${WALRAS_PLUGINS:-}
  WALRAS_LOG_LEVEL: ${WALRAS_LOG_LEVEL:-info}
  WALRAS_HEALTH_FILE: /tmp/healthy

x-bus: &bus
  <<: *variables
  WALRAS_REDIS: redis://:${WALRAS_REDIS_PASSWORD:?Set it in .env}@redis:6379

x-files: &files ${WALRAS_FILES:-./examples}:/files:ro

x-logging: &logging
  driver: json-file
  options: {max-size: 10m, max-file: "3"}

x-container: &container
  build: .
  init: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging: *logging
  volumes: [*files]

x-service: &service
  <<: *container
  restart: unless-stopped
  environment: *bus
  depends_on:
    redis: {condition: service_healthy}
  healthcheck:
    # A service touches this file each second while it is ready and the bus takes its writes.
    test: [CMD-SHELL, 'find "$$WALRAS_HEALTH_FILE" -newermt "15 seconds ago" | grep -q .']
    interval: 5s
    timeout: 3s
    start_period: 3m

services:
  redis:
    image: redis:7
    restart: unless-stopped
    logging: *logging
    command:
      - redis-server
      - --bind
      - 0.0.0.0
      - --port
      - "6379"
      - --requirepass
      - ${WALRAS_REDIS_PASSWORD:?Set it in .env}
      - --dir
      - /data
      - --appendonly
      - "yes"
      - --appendfsync  # An answer means that it is on disk.
      - always
      - --aof-load-truncated  # Redis mends a torn write wrongly: see docs/guarantees.md.
      - "no"
      - --auto-aof-rewrite-min-size
      - 256mb
      - --maxmemory-policy
      - noeviction
      - --save
      - ""
    environment:
      REDISCLI_AUTH: ${WALRAS_REDIS_PASSWORD:?Set it in .env}
    volumes: ["bus:/data"]
    healthcheck:
      test: [CMD-SHELL, "redis-cli -h 127.0.0.1 -p 6379 ping | grep -q PONG"]
      interval: 5s
      timeout: 3s
      start_period: 3m

  mosquitto:
    image: eclipse-mosquitto:2
    restart: unless-stopped
    logging: *logging
    command: [mosquitto, -c, /etc/walras/mosquitto.conf]
    volumes: ["./deploy/mosquitto:/etc/walras:ro"]
    ports: ["${WALRAS_PUBLISH:-127.0.0.1}:${WALRAS_MQTT_PORT:-1883}:1883"]
    healthcheck:
      test: [CMD, mosquitto_sub, -h, 127.0.0.1, -p, "1883", -t, walras/status, -E, -W, "2"]
      interval: 15s
      timeout: 3s

  gateway:
    <<: *service
    command: [walras, service, gateway]
    environment:
      <<: *bus
      WALRAS_HOST: 0.0.0.0
      WALRAS_PORT: "8000"
      WALRAS_OPERATOR_TOKEN: ${WALRAS_OPERATOR_TOKEN:?Set it in .env}
      WALRAS_JOIN_CODE: ${WALRAS_JOIN_CODE:?Set it in .env}
      WALRAS_SCENARIO: ${WALRAS_SCENARIO:-default}
      WALRAS_LIMITS: ${WALRAS_LIMITS:-}
      WALRAS_ORIGINS: ${WALRAS_ORIGINS:-}
      WALRAS_DATA: /data
      WALRAS_FIX: "9878"  # So /healthz needs that service too.
    volumes: [*files, "archive:/data:ro"]
    ports: ["${WALRAS_PUBLISH:-127.0.0.1}:${WALRAS_PORT:-8000}:8000"]

  fix:
    <<: *service
    command: [walras, service, fix]
    environment:
      <<: *bus
      WALRAS_HOST: 0.0.0.0
      WALRAS_FIX: "9878"
      WALRAS_LIMITS: ${WALRAS_LIMITS:-}
      WALRAS_DATA: /data
    volumes: [*files, "archive:/data:ro"]
    ports: ["${WALRAS_PUBLISH:-127.0.0.1}:${WALRAS_FIX_PORT:-9878}:9878"]

  clock:
    <<: *service
    command: [walras, service, clock]

  book:
    <<: *service
    command: [walras, service, book]

  batch:
    <<: *service
    command: [walras, service, batch]

  workup:
    <<: *service
    command: [walras, service, workup]

  cds:
    <<: *service
    command: [walras, service, cds]

  clearing:
    <<: *service
    command: [walras, service, clearing]

  marketdata:
    <<: *service
    command: [walras, service, marketdata]
    environment:
      <<: *bus
      WALRAS_MQTT: mqtt://mosquitto:1884

  ledger:
    <<: *service
    command: [walras, service, ledger]

  recorder:
    <<: *service
    command: [walras, service, recorder]
    environment:
      <<: *bus
      WALRAS_DATA: /data
    volumes: [*files, "archive:/data"]

  bots:
    <<: *service
    command: [walras, service, bots]
    environment:
      <<: *variables
      WALRAS_URL: http://gateway:8000
      WALRAS_OPERATOR_TOKEN: ${WALRAS_OPERATOR_TOKEN:?Set it in .env}
    depends_on:
      gateway: {condition: service_healthy}

  clearing-gpu:
    <<: *service
    profiles: [gpu]
    build:
      context: .
      args: {PACKAGE: ".[gpu]"}
    command: [walras, service, clearing]
    environment:
      <<: *bus
      WALRAS_BACKEND: torch
      WALRAS_DEVICE: ${WALRAS_DEVICE:-cuda}
    deploy:
      resources:
        reservations:
          devices: [{driver: nvidia, count: 1, capabilities: [gpu]}]

  loadtest:
    <<: *container
    profiles: [loadtest]
    restart: "no"
    command:
      - walras
      - loadtest
      - --rate
      - ${WALRAS_LOAD_RATE:-1000}
      - --duration
      - ${WALRAS_LOAD_SECONDS:-30}
    environment:
      WALRAS_PLUGINS: ${WALRAS_PLUGINS:-}
      WALRAS_URL: http://gateway:8000
      WALRAS_JOIN_CODE: ${WALRAS_JOIN_CODE:?Set it in .env}
    depends_on:
      gateway: {condition: service_healthy}
      book: {condition: service_healthy}
      ledger: {condition: service_healthy}

volumes:
  bus:
  archive:
