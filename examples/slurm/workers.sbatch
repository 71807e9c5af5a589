#!/usr/bin/env bash
#SBATCH --job-name=voxlearn
#SBATCH --array=1-25
#SBATCH --cpus-per-task=4
#SBATCH --mem-per-cpu=2G
#SBATCH --time=04:00:00
#SBATCH --output=voxlearn-%A-%a.log
#
# Starts an array of workers, which give their nodes back when the queue has been empty for a while.
#   VOXLEARN_QUEUE=redis://:PASSWORD@HOST:6379 sbatch workers.sbatch STORE [IDLE_SECONDS [FLAG…]]
# The address goes by the environment, since other users of a node can read a command line.
set -euo pipefail
: "${VOXLEARN_QUEUE:?Set it to the address of the queue.}"

# With exec, Slurm's SIGTERM reaches the worker, which hands its tasks back.
exec voxlearn worker --store "${1:?Give the shared folder.}" --idle-exit "${2:-300}" "${@:3}"
