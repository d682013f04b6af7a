#!/usr/bin/env bash
# t16 and SRecord's srec_cat read each other's Intel HEX, on both sides of the 64 KB boundary.
set -euo pipefail
t16=$(realpath "$1")
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

cat >wide.asm <<'END'
        .repeat 300, n
        .word 1 + 217 * n
        .endr
        .org 32700
        .repeat 300, n
        .word 65535 - 211 * n
        .endr
END
"$t16" build --quiet wide.asm -o wanted.bin
"$t16" build --quiet wide.asm -o ours.hex
srec_cat ours.hex -intel -o theirs.bin -binary
cmp wanted.bin theirs.bin

"$t16" disasm wanted.bin >wanted.asm
for options in "" "-address-length=3" "-line-length=523" "-obs=7 -crlf" "-execution-start-address=0"; do
    for gaps in "" "-unfill 0 16"; do
        # shellcheck disable=SC2086
        srec_cat wanted.bin -binary $gaps -o theirs.hex -intel $options
        "$t16" disasm theirs.hex | cmp wanted.asm -
    done
done
echo "Intel HEX agrees with srec_cat in both directions"
