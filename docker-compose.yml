# The whole product on one host. docs/deployment.md says how to start it.
# There are no built-in passwords: they come from .env, and must be safe in a URL, such as hex.
name: kmv-etl

x-logging: &logging
  driver: local

x-check: &check
  interval: 60s
  timeout: 50s
  retries: 3
  start_period: 5m

x-job-environment: &job-environment
  KMV_DATABASE_URL: postgresql://kmv_writer:${KMV_WRITER_PASSWORD:?set it in .env}@postgres:5432/kmv
  KMV_SMTP_URL: ${KMV_SMTP_URL:-smtp://mail:1025}
  AIRFLOW__DATABASE__SQL_ALCHEMY_CONN: postgresql+psycopg2://airflow:${AIRFLOW_DB_PASSWORD:?set it in .env}@postgres:5432/airflow
  AIRFLOW__CORE__EXECUTOR: CeleryExecutor
  AIRFLOW__CORE__EXECUTION_API_SERVER_URL: http://api-server:8080/execution/
  AIRFLOW__CELERY__BROKER_URL: redis://:${REDIS_PASSWORD:?set it in .env}@redis:6379/0
  AIRFLOW__CELERY__OPERATION_TIMEOUT: "30"

x-job: &job
  build: .
  init: true
  restart: unless-stopped
  logging: *logging
  environment: *job-environment
  # Vendors' keys, if you have any.
  env_file: [{path: vendors.env, required: false}]
  volumes:
    # Airflow's keys and task logs are shared here, so no service needs a log server.
    - home:/var/lib/kmv
    # Holds kmv.toml and the watched folder.
    - &site
      type: bind
      source: ${KMV_SITE:?set it in .env, to the folder that holds kmv.toml}
      target: /site
      read_only: true
      bind: {create_host_path: false}
  depends_on:
    set-up: {condition: service_completed_successfully}
    redis: {condition: service_healthy}

services:
  postgres:
    image: postgres:17.6-bookworm
    restart: unless-stopped
    logging: *logging
    shm_size: 1gb
    command: [postgres, -c, shared_buffers=1GB, -c, work_mem=32MB, -c, max_wal_size=4GB,
              -c, max_connections=200, -c, random_page_cost=1.1, -c, tcp_keepalives_idle=60]
    environment:
      POSTGRES_DB: kmv
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
      AIRFLOW_DB_PASSWORD: ${AIRFLOW_DB_PASSWORD:?set it in .env}
    configs:
      - {source: airflow-database, target: /docker-entrypoint-initdb.d/airflow.sql}
    volumes: ["postgres:/var/lib/postgresql/data"]
    ports: ["127.0.0.1:${KMV_POSTGRES_PORT:-5432}:5432"]
    healthcheck:
      <<: *check
      # Over TCP, which stays shut until the first set-up is over.
      test: [CMD, pg_isready, -h, 127.0.0.1, -p, "5432", -U, postgres]
      interval: 5s

  redis:
    image: redis:7.2.10-alpine
    restart: unless-stopped
    logging: *logging
    command: [redis-server, --appendonly, "yes", --requirepass, "${REDIS_PASSWORD:?set it in .env}"]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?set it in .env}
    volumes: ["redis:/data"]
    healthcheck:
      <<: *check
      test: [CMD-SHELL, redis-cli -p 6379 ping | grep -q PONG]
      interval: 5s

  # It catches mail and sends none on. Set KMV_SMTP_URL in .env for a real server.
  mail:
    image: axllent/mailpit:v1.30.1
    restart: unless-stopped
    logging: *logging
    environment:
      MP_DATABASE: /data/mail.db
      MP_UI_AUTH: admin:${MAIL_PASSWORD:?set it in .env}
      MP_DISABLE_VERSION_CHECK: "true"
      MP_SMTP_DISABLE_RDNS: "true"
    volumes: ["mail:/data"]
    ports: ["127.0.0.1:8025:8025"]
    healthcheck:
      <<: *check
      test: [CMD, /mailpit, readyz]

  # Makes the roles and the schema, or upgrades them. No other service is an administrator.
  set-up:
    build: .
    logging: *logging
    command: [kmv, db, roles]
    environment:
      KMV_DATABASE_URL: postgresql://postgres:${POSTGRES_PASSWORD:?set it in .env}@postgres:5432/kmv
      KMV_OWNER_PASSWORD: ${KMV_OWNER_PASSWORD:?set it in .env}
      KMV_WRITER_PASSWORD: ${KMV_WRITER_PASSWORD:?set it in .env}
      KMV_READER_PASSWORD: ${KMV_READER_PASSWORD:?set it in .env}
      KMV_DESK_PASSWORD: ${KMV_DESK_PASSWORD:-}
    depends_on:
      postgres: {condition: service_healthy}

  api-server:
    <<: *job
    # Inside the container only: the host publishes the port on loopback.
    command: [kmv, airflow, api-server, --host, 0.0.0.0]
    ports: ["127.0.0.1:8080:8080"]
    healthcheck:
      <<: *check
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8080/api/v2/version')"]
      interval: 10s

  scheduler:
    <<: *job
    command: [kmv, airflow, scheduler]
    healthcheck:
      <<: *check
      test: [CMD, kmv, airflow, jobs, check, --job-type, SchedulerJob, --local]

  dag-processor:
    <<: *job
    command: [kmv, airflow, dag-processor]
    healthcheck:
      <<: *check
      test: [CMD, kmv, airflow, jobs, check, --job-type, DagProcessorJob, --local]

  worker:
    <<: *job
    command: [kmv, airflow, celery, worker, --concurrency, "2"]
    deploy:
      replicas: ${KMV_WORKERS:-2}
    # Time for a shard to finish. One that is cut off is scored again.
    stop_grace_period: 5m
    depends_on:
      api-server: {condition: service_healthy}
    healthcheck:
      <<: *check
      test: [CMD-SHELL, 'CELERY_BROKER_URL="$$AIRFLOW__CELERY__BROKER_URL" celery inspect ping --timeout 20 --destination "celery@$$(uname -n)"']

  # The watchdog again, outside Airflow, so that a dead scheduler is reported too.
  watchdog:
    <<: *job
    command: [sh, -c, "while sleep 3600; do kmv status --mail; done"]
    healthcheck:
      <<: *check
      # Unhealthy while the job has a problem of any kind.
      test: [CMD, kmv, status]
      interval: 10m
    depends_on:
      set-up: {condition: service_completed_successfully}

  # It gets none of the job's passwords or files. Without KMV_DESK_PASSWORD it cannot log in.
  desk:
    build: .
    init: true
    restart: unless-stopped
    logging: *logging
    # Inside the container only: the host publishes the port on loopback.
    command: [kmv, serve, --host, 0.0.0.0, --port, "8050"]
    environment:
      KMV_DATABASE_URL: postgresql://kmv_desk:${KMV_DESK_PASSWORD:-}@postgres:5432/kmv
      KMV_SMTP_URL: ${KMV_SMTP_URL:-smtp://mail:1025}
      KMV_OIDC_SECRET: ${KMV_OIDC_SECRET:-}
    volumes: [*site]
    ports: ["127.0.0.1:8050:8050"]
    healthcheck:
      <<: *check
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8050/health')"]
    depends_on:
      set-up: {condition: service_completed_successfully}

  # Optional: docker compose --profile superset up
  superset:
    profiles: [superset]
    build:
      context: bi
      # The published image has no PostgreSQL driver.
      dockerfile_inline: |
        FROM apache/superset:6.1.0
        USER root
        RUN uv pip install --python /app/.venv/bin/python psycopg2-binary==2.9.13
        COPY superset /dashboard
        USER superset
    init: true
    restart: unless-stopped
    logging: *logging
    environment:
      SUPERSET_HOME: /app/superset_home
      SUPERSET_SECRET_KEY: ${SUPERSET_SECRET_KEY:?set it in .env}
      ADMIN_PASSWORD: ${SUPERSET_PASSWORD:?set it in .env}
      DASHBOARD: /dashboard
      WAREHOUSE: postgresql://kmv_reader@postgres:5432/kmv
      PGPASSWORD: ${KMV_READER_PASSWORD:?set it in .env}
    command:
      - sh
      - -ec
      - |
        cd "$$SUPERSET_HOME"
        superset db upgrade
        # Only once, so that changes made to the dashboard survive a restart.
        if [ ! -e imported ]; then
          superset fab create-admin --username admin --password "$$ADMIN_PASSWORD" \
            --firstname Admin --lastname kmv-etl --email admin@localhost
          superset init
          rm -rf bundle && cp -r "$$DASHBOARD" bundle
          sed -i "s|^sqlalchemy_uri:.*|sqlalchemy_uri: $$WAREHOUSE|" bundle/databases/kmv.yaml
          python -m zipfile -c bundle.zip bundle
          superset import-dashboards --path bundle.zip --username admin
          touch imported
        fi
        exec gunicorn --bind 0.0.0.0:8088 --threads 8 --timeout 120 'superset.app:create_app()'
    volumes: ["superset:/app/superset_home"]
    ports: ["127.0.0.1:8088:8088"]
    healthcheck:
      <<: *check
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8088/health')"]
    depends_on:
      set-up: {condition: service_completed_successfully}

configs:
  airflow-database:
    content: |
      \getenv password AIRFLOW_DB_PASSWORD
      CREATE ROLE airflow LOGIN PASSWORD :'password';
      CREATE DATABASE airflow OWNER airflow;
      REVOKE ALL ON DATABASE airflow FROM PUBLIC;

volumes:
  home:
  mail:
  postgres:
  redis:
  superset:
