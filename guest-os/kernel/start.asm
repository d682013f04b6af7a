; The first instructions, and the parts of system data that have fixed places.

        .data
boot^stack: .block 128          ; the idle process keeps it

; The pages that memory.tal maps as windows. The linker must keep out of them.
        .org 29 * 1024          ; the file segment
        .block 3 * 1024
        .org 59 * 1024
        .block 3 * 1024

        .code
        .entry start
start:  LDC  boot^stack
        SETS
        PCAL boot

; This file is linked last. The pages of system code after this are free for other use.
        .proc end^of^code, interrupt
        .word 0
        .endproc
