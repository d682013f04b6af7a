#!/usr/bin/env bash
# Fuzzes each target for so many seconds, starting from the project's own files. It needs cargo-fuzz.
#
#   fuzz/run.sh SECONDS [TARGET...]
set -euo pipefail
cd "$(dirname "$0")/.."
seconds=${1:?usage: $0 SECONDS [TARGET...]}
shift
[ $# -gt 0 ] || mapfile -t targets < <(cargo fuzz list)

# The blocks of the manual that are marked as this language.
blocks() {
    awk -v mark="\`\`\`$1" -v folder="$2" \
        '/^```/ { file = $0 == mark ? folder "/" mark NR : ""; gsub(/`/, "", file); next } file { print > file }' docs/*.md
}

seed() {
    local to=fuzz/corpus/$1 stored=tests/cli/stored
    mkdir -p "$to"
    case $1 in
    source) cat tal/tests/cases/*.tal roms/*.asm | split --line-bytes 700 - "$to/part" && blocks tal "$to" && blocks asm "$to" ;;
    image) cp $stored/*.rom "$to" && printf ':020000040001F9\n:020000000102FB\n:00000001FF\n' >"$to/hex" ;;
    snapshot) cp $stored/*.snap "$to" ;;
    script) cp lab/scenarios/* "$to" && sed -n 's/^(t16 [0-9.]*) //p' docs/*.md | split --lines 5 - "$to/part" ;;
    recording) cp $stored/*.rec "$to" ;;
    workload) cp examples/*.toml "$to" && blocks toml "$to" && blocks csv "$to" ;;
    machine_file) cp roms/machines/* tests/guardian/support/*.toml "$to" ;;
    dap) echo '{"seq":1,"type":"request","command":"launch","arguments":{"target":"hello"}}' >"$to/launch" ;;
    esac
}

# The project's versions of its dependencies. Without a sanitizer, stable Rust will do; t16 has no `unsafe`.
[ -e fuzz/Cargo.lock ] || cp Cargo.lock fuzz
status=0
for target in "$@" ${targets[@]+"${targets[@]}"}; do
    seed "$target"
    cargo fuzz run --sanitizer none --codegen-units 16 "$target" -- -max_total_time="$seconds" -timeout=20 || status=1
done
exit $status
