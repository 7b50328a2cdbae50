# One image for Ray heads, workers and the MLflow server. Build it from the top of the checkout:
#   docker build -f deploy/Dockerfile --build-arg TORCH_INDEX_URL=URL -t distinv:cpu .
#   docker build -f deploy/Dockerfile --build-arg VARIANT=cuda -t distinv:cuda .
FROM python:3.11-slim-bookworm

# KubeRay's probes call wget. Debian withdraws superseded versions, so a pin would break the build.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install --yes --no-install-recommends wget \
    && rm -rf /var/lib/apt/lists/*

# No virtual environment: a login shell resets PATH, and `distinv submit` runs plain `python`.
WORKDIR /src
COPY constraints.txt ./

# PyPI's torch brings the CUDA libraries with it, so both variants share a base image.
ARG VARIANT=cpu
ARG TORCH_INDEX_URL=""
# constraints.txt holds the versions.
# hadolint ignore=DL3013
RUN case "$VARIANT" in \
        cpu) : "${TORCH_INDEX_URL:?set it to the CPU wheel index in the PyTorch install guide}" ;; \
        cuda) ;; \
        *) echo "VARIANT is cpu or cuda, not '$VARIANT'." >&2; exit 2 ;; \
    esac \
    && pip install --no-cache-dir -c constraints.txt \
        ${TORCH_INDEX_URL:+--index-url "$TORCH_INDEX_URL"} torch

COPY . .
RUN pip install --no-cache-dir -c constraints.txt ".[optuna]" "psycopg[binary]>=3.2,<4" \
    && useradd --create-home --uid 1000 --user-group --shell /bin/bash distinv

USER 1000:1000
# `ray start` sends one usage report even when they are disabled, so it goes to a closed port.
ENV HOME=/home/distinv \
    NUMBA_CACHE_DIR=/home/distinv/.cache/numba \
    PYTHONUNBUFFERED=1 \
    RAY_USAGE_STATS_ENABLED=0 \
    RAY_USAGE_STATS_REPORT_URL=http://127.0.0.1:9/ \
    MLFLOW_DISABLE_TELEMETRY=true
# Some platforms, such as GKE, mount the host's driver here and leave finding it to the image.
ENV PATH=/usr/local/nvidia/bin:$PATH \
    LD_LIBRARY_PATH=/usr/local/nvidia/lib:/usr/local/nvidia/lib64 \
    NVIDIA_DRIVER_CAPABILITIES=compute,utility
WORKDIR /home/distinv
# A new volume takes its owner from the folder that it covers. Without the bootstrap file, a Ray
# head queries the cloud providers' metadata addresses.
RUN mkdir -p distinv artifacts "$NUMBA_CACHE_DIR" && echo '{}' > ray_bootstrap_config.yaml

CMD ["distinv", "--help"]
