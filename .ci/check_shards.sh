#!/usr/bin/env bash
# The recipe for GNU Parallel gives the result of one run, also after an interruption.
set -euo pipefail
T16=$(realpath "$1")
export T16
recipe=$(realpath "$(dirname "$0")/../examples/shards.sh")
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

check() {
    local folder="journals of $1"
    "$T16" "$@" >whole
    "$recipe" "$folder" 3 "$@" | diff whole -
    # As if one shard had been killed in mid-line, and another had never begun.
    truncate --size -20 "$folder/2.jsonl"
    rm "$folder/3.jsonl"
    "$recipe" "$folder" 3 "$@" | diff whole -
    echo "$1: three shards give the result of one run"
}

check campaign hotel-steps --seeds 0..12
check sweep ci 1.2 --vary 'node.interval_us*=0.8, 1' --vary requests=2000
