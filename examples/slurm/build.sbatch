#!/usr/bin/env bash
#SBATCH --job-name=isograde
#SBATCH --array=0-7
#SBATCH --cpus-per-task=1
#SBATCH --mem=512M
#SBATCH --time=30
#
# Each task of the array writes one part. Arguments go to `isograde build`:
#
#   job=$(sbatch --parsable build.sbatch part.yaml -o grid.h5 --resolution 2048)
#   sbatch --dependency=afterok:$job --wrap "isograde merge -o grid.h5"
#
# If a task fails, submit the whole array again: finished parts are skipped.
set -euo pipefail

isograde build "$@" --shard auto --threads "$SLURM_CPUS_PER_TASK"
