#!/usr/bin/env bash
# qsub -v SCENARIO=inputs/dcfc50.yaml jobscripts/pbs.sh
# Unlike Slurm, PBS passes on VENV and the rest of the environment only if asked, with -V.
#PBS -N evsched
#PBS -l select=2:ncpus=32:mpiprocs=32:mem=64gb
#PBS -l walltime=00:30:00
#PBS -j oe
#PBS -V
set -euo pipefail

# module load python openmpi  # Your site's own Python and MPI.
source "${VENV:-$HOME/evsched-venv}/bin/activate"  # Installed without the [mpich] extra.
cd "$PBS_O_WORKDIR"
EVSCHED_RANKS=$(grep -c . "$PBS_NODEFILE")
export EVSCHED_RANKS  # Refuse to run if MPI sees any other number.

# PBS gives no warning of its limit, so the run keeps a budget of its own, a little shorter.
mpiexec -n "$EVSCHED_RANKS" "$(command -v python)" -m evsched_mpi "$SCENARIO" --resume \
    --set job.wall_time_s=1600
