; The self-test: each CPU checks every instruction against values that were worked out from the
; published descriptions, and halts with 0 in its switch register. A CPU that finds a wrong result
; stops at an SFRZ, with the number of the check in its switch register.
;
; All checks run three times, from different flags, which shows the flags that each leaves alone.

        .include "hardware.inc"
        .include "diag/harness.asm"
        .include "diag/words.asm"
        .include "diag/memory.asm"
        .include "diag/wide.asm"
        .include "diag/blocks.asm"
        .include "diag/control.asm"
        .include "diag/system.asm"
        .include "console.inc"

        .code
        .entry start
start:  LDC  stack^base
        SETS
        LDI  0
        SSW
        PCAL catch^interrupts
        LDI  0
        PCAL run^all
        LDI  E^K + E^V + E^N
        PCAL run^all
        LDI  E^K + E^Z
        PCAL run^all
        RSW
        BANZ @passed
        SFRZ                    ; no call was made, so nothing was checked
@passed: RSW
        PUSH 700
        PCAL console^number
        print {" checks passed\r\n"}
        LDI  0
        SSW
        HALT

        .proc run^all           ; with the flags to start from in R0
        LDRA 0
        STOR background
        PCAL test^harness
        PCAL test^immediates
        PCAL test^logic
        PCAL test^signed
        PCAL test^unsigned
        PCAL test^shifts
        PCAL test^registers
        PCAL test^doublewords
        PCAL test^quadwords
        PCAL test^digits
        PCAL test^loads
        PCAL test^stores
        PCAL test^stack
        PCAL test^code^loads
        PCAL test^moves
        PCAL test^compares
        PCAL test^branches
        PCAL test^subprocedures
        PCAL test^procedures
        PCAL test^traps
        PCAL test^system^data
        PCAL test^maps
        PCAL test^interrupts
        PCAL test^buses
        PCAL test^channel
        EXIT 3
        .endproc
