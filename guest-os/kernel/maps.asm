; Loading the user maps, which is most of a switch to or from a large process. The loops are written
; out, and a procedure jumps in as far before its end as it has entries to set. All need the mutex.

; As hardware.tal and library/kerneldefs.tal have them.
space^pages       = 64
first^window^page = 56
absent            = %100000

        .code

; Jumps to `count` steps of three words before a label.
        .macro enter^before end, count
        LDC  end
        LOAD count
        LLS  1
        LSUB
        LOAD count
        LSUB
        SETP
        .endm

        .macro load^entry number
        LOAD SG+(number),7
        LDI  number
        SMAP
        .endm

; The first entries of user data, from a page table.
        .proc map^data          ; (table, count)
        LDX  L-4,7
        enter^before data^mapped, L-3
        .repeat space^pages, n
        load^entry space^pages - 1 - n
        .endr
data^mapped:
        EXIT 5
        .endproc

; Entries in a row get pages in a row, or all the same if the step is 0. A register keeps its value
; when it is popped, so one DADD moves on both of SMAP's operands.
        .proc map^row           ; (page, entry, step, count)
        LDD  L-6
        LOAD L-4
        LDI  1
        DSUB
        STRP 3
        enter^before row^mapped, L-3
        .repeat space^pages
        DADD
        SMAP
        STRP 3
        .endr
row^mapped:
        STRP 7
        EXIT 7
        .endproc

        .proc open^windows      ; (table)
        LDX  L-3,7
        .repeat space^pages - first^window^page, n
        load^entry first^window^page + n
        .endr
        EXIT 4
        .endproc

; Saves the windows of a process in its table, and takes them out of the map.
        .proc close^windows     ; (table)
        LDX  L-3,7
        .repeat space^pages - first^window^page, n
        LDI  first^window^page + n
        RMAP
        STOR SG+first^window^page + n,7
        LDC  absent
        LDI  first^window^page + n
        SMAP
        .endr
        EXIT 4
        .endproc
