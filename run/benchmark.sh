#!/usr/bin/env bash
# Measures speed and quality against yardsticks in the same run. See docs/performance.md.
#   run/benchmark.sh [national | kernels | messages | scale | tenfold | booked | expand] [SCENARIO.yaml]
#   run/benchmark.sh validate [DATA] | drives DRIVES.csv | settling STATIONS.csv
#   run/benchmark.sh mip | coverage | frvcpy | realism | limits | plan
set -euo pipefail
source "$(dirname "$0")/environment.sh"

name=${1:-national}
arguments=()
[ $# -lt 2 ] || arguments=("$(cd "$OLDPWD" && realpath "$2")")
use_environment mpich,test
python -m "run.benchmarks.$name" ${arguments[@]+"${arguments[@]}"}
