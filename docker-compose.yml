# Temporal on Postgres, its UI, an S3 store, Braise's workers and its server, for one trusted machine. See docs/deploying.md.
services:
  postgres:
    image: postgres:16
    restart: unless-stopped
    environment:
      POSTGRES_USER: temporal
      POSTGRES_PASSWORD: &database-password ${BRAISE_DATABASE_PASSWORD:-temporal}
    volumes: ['postgres:/var/lib/postgresql/data']
    healthcheck:
      # Over TCP, because the server that sets up a new volume listens on its socket only.
      test: [CMD, pg_isready, -h, 127.0.0.1, -U, temporal]
      interval: 2s
      retries: 60

  schema:
    image: &admin-tools temporalio/admin-tools:1.31.0
    depends_on:
      postgres: { condition: service_healthy }
    environment:
      SQL_PASSWORD: *database-password
    entrypoint: [/bin/sh, -ec]
    command:
      - |
        tool() { temporal-sql-tool --plugin postgres12 --ep postgres -p 5432 -u temporal --db "$$@"; }
        for pair in temporal:temporal temporal_visibility:visibility; do
          tool "$${pair%:*}" create
          tool "$${pair%:*}" setup-schema -v 0.0
          tool "$${pair%:*}" update-schema -d "/etc/temporal/schema/postgresql/v12/$${pair#*:}/versioned"
        done

  temporal:
    image: temporalio/server:1.31.0
    restart: unless-stopped
    depends_on:
      schema: { condition: service_completed_successfully }
    environment:
      DB: postgres12
      DB_PORT: 5432
      POSTGRES_SEEDS: postgres
      POSTGRES_USER: temporal
      POSTGRES_PWD: *database-password
      BIND_ON_IP: 0.0.0.0
      DYNAMIC_CONFIG_FILE_PATH: /etc/temporal/dynamic.yaml
    volumes: ['./docker/temporal.yaml:/etc/temporal/dynamic.yaml:ro']
    ports: ['127.0.0.1:7233:7233']
    healthcheck:
      test: [CMD, nc, -z, localhost, '7233']
      interval: 2s
      retries: 60

  namespace:
    image: *admin-tools
    depends_on:
      temporal: { condition: service_healthy }
    environment:
      TEMPORAL_ADDRESS: temporal:7233
    entrypoint: [/bin/sh, -c]
    command:
      - |
        for attempt in $$(seq 60); do
          temporal operator namespace describe -n default && exit 0
          temporal operator namespace create -n default --retention 720h || sleep 2
        done
        exit 1

  ui:
    image: temporalio/ui:2.49.1
    restart: unless-stopped
    depends_on:
      temporal: { condition: service_healthy }
    environment:
      TEMPORAL_ADDRESS: temporal:7233
    ports: ['127.0.0.1:8080:8080']

  s3:
    image: chrislusf/seaweedfs:4.48
    restart: unless-stopped
    command: [mini, -dir=/data, -master.telemetry=false]
    environment:
      AWS_ACCESS_KEY_ID: &s3-key braise
      AWS_SECRET_ACCESS_KEY: &s3-secret ${BRAISE_S3_SECRET:-braise-secret}
      S3_BUCKET: braise
    volumes: ['s3:/data']
    ports: ['127.0.0.1:8333:8333']

  worker:
    build: .
    init: true
    restart: unless-stopped
    depends_on:
      namespace: { condition: service_completed_successfully }
      s3: { condition: service_started }
    command: worker ${BRAISE_RECIPES:-retail/recipe.ts}
    environment:
      TEMPORAL_ADDRESS: temporal:7233
      <<: &store
        BRAISE_STORE: s3://braise/store
        AWS_ENDPOINT_URL: http://s3:8333
        AWS_ACCESS_KEY_ID: *s3-key
        AWS_SECRET_ACCESS_KEY: *s3-secret
    volumes: &recipes ['${BRAISE_RECIPE_FOLDER:-./examples}:/recipes:ro']
    deploy: { replicas: 2 }

  serve:
    build: .
    init: true
    restart: unless-stopped
    depends_on:
      s3: { condition: service_started }
    command: [serve, --host, 0.0.0.0, --port, '8000']
    environment:
      <<: *store
      BRAISE_TOKEN: ${BRAISE_TOKEN:-braise-token}
    # For the packages and lookup tables beside a recipe.
    volumes: *recipes
    ports: ['127.0.0.1:8000:8000']
    # Open requests get 30 s to finish.
    stop_grace_period: 35s

volumes:
  postgres:
  s3:
