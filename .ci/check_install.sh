#!/usr/bin/env bash
# Each way to install t16 must give a binary that does its main jobs outside the checkout.
#
#   .ci/check_install.sh [path] [git] [packages]
#
# All build in the dev profile and in one target folder, so the dependencies are compiled once.
set -euo pipefail
cd "$(dirname "$0")/.."
checkout=$PWD
CARGO_TARGET_DIR=$(realpath -m "${CARGO_TARGET_DIR:-target}")/install
export CARGO_TARGET_DIR
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
install=(cargo install --quiet --debug --force --root "$scratch")

from_path() {
    "${install[@]}" --locked --path .
}

# It takes the last commit, and not the files as they stand.
from_git() {
    "${install[@]}" --locked --git "file://$checkout" --rev "$(git rev-parse HEAD)" t16
}

# The packages stand in for each other's published versions.
from_packages() {
    cargo package --quiet --workspace --locked --no-verify --allow-dirty
    mkdir "$scratch/packages"
    for package in "$CARGO_TARGET_DIR"/package/*.crate; do
        tar -xzmf "$package" -C "$scratch/packages"
    done
    local patches=() folder
    for folder in "$scratch"/packages/t16-[a-z]*; do
        patches+=(--config "patch.crates-io.$(basename "${folder%-*}").path='$folder'")
    done
    "${install[@]}" --locked "${patches[@]}" --path "$scratch"/packages/t16-[0-9]*
}

try_it() (
    cd "$(mktemp -d -p "$scratch")"
    t16=$scratch/bin/t16
    cp "$checkout/examples/pair.tal" .
    "$t16" --version
    "$t16" run --exec pair.tal --at '3s fail cpu 0.0' | grep 'TOTAL = 820'
    "$t16" measure ci 1.3 --requests 1000 | grep '1000 packets'
    "$t16" locks figure1 >/dev/null
    "$t16" completions bash | bash -n
    rm "$t16"
)

[ $# -gt 0 ] || set -- path git packages
for way in "$@"; do
    echo "installing from $way"
    "from_$way" </dev/null
    try_it </dev/null
done
