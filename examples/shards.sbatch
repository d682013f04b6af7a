#!/usr/bin/env bash
# Runs a campaign or a sweep as a Slurm job array, with a shard for each task:
#
#   sbatch --wait --array=1-50 examples/shards.sbatch FOLDER campaign hotel --seeds 0..100000
#   t16 merge FOLDER/*.jsonl
#
# FOLDER must be on a file system that the nodes share. A task that is requeued goes on from its journal.
# After a time limit or a cancellation, submit the whole array again. T16 names the binary.
#SBATCH --job-name=t16
#SBATCH --array=1-4
#SBATCH --cpus-per-task=1
#SBATCH --requeue
set -eu
folder=$1
shift
mkdir -p "$folder"
shard=$((SLURM_ARRAY_TASK_ID - SLURM_ARRAY_TASK_MIN + 1))
exec "${T16:-t16}" "$@" --threads "${SLURM_CPUS_PER_TASK:-1}" \
    --shard "$shard/$SLURM_ARRAY_TASK_COUNT" --journal "$folder/$shard.jsonl"
