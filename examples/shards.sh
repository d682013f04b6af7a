#!/usr/bin/env bash
# Runs a campaign or a sweep in shards under GNU Parallel, and merges them:
#
#   examples/shards.sh FOLDER SHARDS campaign hotel --seeds 0..10000
#
# After an interruption, give the same command again. T16 names the binary, and PARALLEL can hold options
# for GNU Parallel, such as --sshloginfile for computers that share FOLDER.
set -u
[ $# -ge 3 ] || { echo "usage: $0 FOLDER SHARDS campaign|sweep ARGUMENTS..." >&2; exit 2; }
t16=${T16:-t16} folder=$1 shards=$2
shift 2
command -v parallel >/dev/null || { echo "$0: GNU Parallel is not installed" >&2; exit 2; }
mkdir -p "$folder" || exit 2

# A shard whose seeds fail has status 1. The merge gives the verdict, and names any run that is missing.
seq "$shards" | parallel --quote -I @shard@ \
    "$t16" "$@" --threads 1 --shard "@shard@/$shards" --journal "$folder/@shard@.jsonl" >/dev/null
exec "$t16" merge "$folder"/*.jsonl
