# A Ray cluster and an MLflow server on one host. See docs/deploy.md.
name: distinv

x-distinv: &distinv
  image: distinv:${VARIANT:-cpu}
  pull_policy: never
  init: true
  restart: unless-stopped

x-ray-environment: &ray-environment
  RAY_AUTH_MODE: token
  RAY_AUTH_TOKEN: ${RAY_AUTH_TOKEN:?set it to the output of openssl rand -hex 32}

x-health: &health
  interval: 10s
  timeout: 10s
  retries: 6
  start_period: 120s

services:
  head:
    <<: *distinv
    build:
      context: ..
      dockerfile: deploy/Dockerfile
      args:
        VARIANT: ${VARIANT:-cpu}
        TORCH_INDEX_URL: ${TORCH_INDEX_URL:-}
    # The head runs the drivers, and no actors.
    command:
      - ray
      - start
      - --head
      - --block
      - --port=6379
      - --dashboard-host=0.0.0.0
      - --num-cpus=0
      - --object-store-memory=1000000000
    environment:
      <<: *ray-environment
      MLFLOW_TRACKING_URI: http://mlflow:5000
    ports:
      - 127.0.0.1:8265:8265
    shm_size: 2gb
    volumes:
      - results:/home/distinv/distinv
      - numba:/home/distinv/.cache/numba
    healthcheck:
      <<: *health
      test: [CMD, wget, -qO-, "http://127.0.0.1:8265/api/gcs_healthz"]
    depends_on:
      mlflow:
        condition: service_healthy

  worker:
    <<: *distinv
    # Left to itself, every worker would claim all of the host's cores.
    command:
      - ray
      - start
      - --block
      - --address=head:6379
      - --num-cpus=${WORKER_CPUS:-2}
      - --object-store-memory=1000000000
    environment: *ray-environment
    shm_size: 2gb
    volumes:
      - numba:/home/distinv/.cache/numba
    healthcheck:
      <<: *health
      test: [CMD, wget, -qO-, "http://127.0.0.1:52365/api/local_raylet_healthz"]
    depends_on:
      head:
        condition: service_healthy

  mlflow:
    <<: *distinv
    command:
      - mlflow
      - server
      - --host=0.0.0.0
      - --port=5000
      - --workers=2
      - --backend-store-uri=postgresql+psycopg://mlflow@postgres/mlflow
      - --serve-artifacts
      - --artifacts-destination=/home/distinv/artifacts
      # Matched against the whole Host header, port included.
      - --allowed-hosts=mlflow:5000,localhost:*,127.0.0.1:*
    environment:
      # Not in the URI, where it would need escaping and show in the process list.
      PGPASSWORD: ${POSTGRES_PASSWORD:?set it to the output of openssl rand -hex 32}
      # Tracking needs neither MLflow's job runners, nor its catalogue of models from the web.
      MLFLOW_SERVER_ENABLE_JOB_EXECUTION: "false"
      MLFLOW_MODEL_CATALOG_URI: ""
    ports:
      - 127.0.0.1:5000:5000
    volumes:
      - artifacts:/home/distinv/artifacts
    healthcheck:
      <<: *health
      test: [CMD, wget, -qO-, "http://127.0.0.1:5000/health"]
    depends_on:
      postgres:
        condition: service_healthy

  postgres:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: mlflow
      POSTGRES_DB: mlflow
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it to the output of openssl rand -hex 32}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      <<: *health
      # Over TCP: the temporary server that creates the database answers on the socket too early.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=mlflow]

volumes:
  results:
  numba:
  artifacts:
  database:
