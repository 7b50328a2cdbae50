#!/bin/bash
# Run distinv on a Ray cluster that spans the allocation. With distinv's environment active:
#   sbatch [OPTION ...] deploy/slurm.sbatch FOLDER [ARGUMENT ...]
# The run goes into FOLDER, or resumes if FOLDER already holds one. See docs/deploy.md.
#SBATCH --job-name=distinv
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=8
#SBATCH --exclusive
#SBATCH --mem=0
#SBATCH --time=01:00:00
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --signal=B:TERM@120
set -euo pipefail

fail() {
    echo "Error: $1" >&2
    exit "${2:-1}"
}

if [[ $# -eq 0 || $1 == -* || $1 == *=* ]]; then
    fail "Name the run's folder first: sbatch slurm.sbatch FOLDER [ARGUMENT ...]" 2
fi
[[ -n ${SLURM_JOB_NODELIST:-} ]] || fail "Submit this script with sbatch." 2
folder=$1
shift
patience=${DISTINV_JOIN_SECONDS:-300}
port=${DISTINV_RAY_PORT:-6379}
cpus=${SLURM_CPUS_PER_TASK:-1}
head=$SLURMD_NODENAME # where this script, and so the driver, runs
hosts=$(scontrol show hostnames "$SLURM_JOB_NODELIST")
mapfile -t nodes <<<"$hosts"

# Ray's sockets go in here, and their paths must be short.
scratch=$(mktemp -d "${RAY_TMPDIR:-/tmp}/distinv.XXXXXX")
steps=()
child=
terminated=

# shellcheck disable=SC2317  # called by a trap
clean_up() {
    local status=$?
    trap '' TERM
    if ((${#steps[@]})); then
        kill "${steps[@]}" 2>/dev/null || true
        wait
    fi
    if ((status == 0)); then
        rm -rf "$scratch" || true
    else
        echo "Ray's logs are in $scratch on each node." >&2
    fi
    exit "$status"
}

# shellcheck disable=SC2317  # called by a trap
forward() {
    # Once only: a second signal would interrupt distinv while it records the first.
    [[ -n $terminated || -z $child ]] || kill -TERM "$child" 2>/dev/null || true
    terminated=yes
}

# Bash holds traps back during a foreground command, and a trap cuts `wait` short.
supervise() {
    [[ -z $terminated ]] || exit 143
    "$@" &
    child=$!
    [[ -z $terminated ]] || kill -TERM "$child" # it came before there was a child to tell
    while kill -0 "$child" 2>/dev/null; do wait "$child" || true; done
    local finished=$child
    child=
    wait "$finished"
}

start_on() {
    srun --nodes=1 --ntasks=1 --nodelist="$1" --cpus-per-task="$cpus" --export=ALL "${@:2}" &
    steps+=($!)
}

await_nodes() {
    local step left check='
import sys, ray
ray.init(address=sys.argv[1], logging_level="ERROR")
sys.exit(sum(node["Alive"] for node in ray.nodes()) < int(sys.argv[2]))'
    while left=$((deadline - SECONDS)) && ((left > 0)); do
        supervise timeout --kill-after=5 "$left" python -c "$check" "$address" "$1" \
            2>"$scratch/join.log" && return
        [[ -z $terminated ]] || exit 143
        for step in "${steps[@]}"; do
            kill -0 "$step" 2>/dev/null || fail "Ray stopped on a node before the run began."
        done
        sleep 1
    done
    tail -n 5 "$scratch/join.log" >&2 || true
    fail "Not all ${#nodes[@]} nodes joined Ray within $patience s."
}

trap clean_up EXIT
trap forward TERM

# The token travels in the environment alone, because any user can read a command line.
RAY_AUTH_TOKEN=$(python -c 'import secrets; print(secrets.token_hex(32))')
export RAY_AUTH_TOKEN RAY_AUTH_MODE=token RAY_TMPDIR=$scratch MLFLOW_DISABLE_TELEMETRY=true
# `ray start` sends one usage report even when they are disabled, so it goes to a closed port.
export RAY_USAGE_STATS_ENABLED=0 RAY_USAGE_STATS_REPORT_URL=http://127.0.0.1:9/
# Each node's metrics exporter would ask for no token.
export RAY_enable_metrics_collection=0

ip=${DISTINV_HEAD_IP:-$(python -c 'import ray; print(ray.util.get_node_ip_address())')}
address=$ip:$port
deadline=$((SECONDS + patience))

# Without this file in HOME, a head queries the cloud providers' metadata addresses.
echo '{}' >"$scratch/ray_bootstrap_config.yaml"
start_on "$head" env HOME="$scratch" PYTHONUSERBASE="${PYTHONUSERBASE:-$HOME/.local}" \
    ray start --head --block --node-ip-address="$ip" --port="$port" --num-cpus="$cpus" \
    --include-dashboard=false --no-monitor
await_nodes 1
for node in "${nodes[@]}"; do
    [[ $node == "$head" ]] || start_on "$node" ray start --block --address="$address" --num-cpus="$cpus"
done
# distinv sizes its pool from the nodes alive when it starts.
await_nodes "${#nodes[@]}"

key=output.dir
[[ ! -e $folder/run.json ]] || key=resume
supervise distinv "$@" "executor.address=$address" "$key=$folder"
