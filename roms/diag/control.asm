; Branches, subprocedures and procedures.

; Tries a branch on each legal state of the flags. `taken` is a formula in k, v and cc.
        .macro conditional instruction, taken
        .repeat 2, k
        .repeat 2, v
        .repeat 3, cc
        LDC  0xFF00 + k*E^K + v*E^V + (cc == LESS)*E^N + (cc == EQUAL)*E^Z + 7
        SETE
        instruction @yes
        LDI  0
        BUN  @join
@yes:   LDI  1
@join:  equals {taken}
        .endr
        .endr
        .endr
        .endm

LESS = 0
EQUAL = 1
GREATER = 2

        .macro jumps instruction, options, before, after
        given {before}
        instruction @there options
        SFRZ
@there: expect {after}, SAME
        .endm

        .macro falls instruction, options, before, after
        given {before}
        instruction @there options
        BUN  @on
@there: SFRZ
@on:    expect {after}, SAME
        .endm

        .proc test^branches
        conditional BUN, 1
        conditional BLSS, cc == LESS
        conditional BEQL, cc == EQUAL
        conditional BGTR, cc == GREATER
        conditional BGEQ, cc != LESS
        conditional BNEQ, cc != EQUAL
        conditional BLEQ, cc != GREATER
        conditional BIC, k
        conditional BNOC, 1 - k
        conditional BNOV, 1 - v

        jumps BAZ, {}, {.word 5, 0}, {.word 5}
        falls BAZ, {}, {.word 5, 256}, {.word 5}
        jumps BANZ, {}, {.word -1}, {}
        falls BANZ, {}, {.word 0}, {}
        jumps BOX, {,5}, {.word 0, 1, 2, 3, 4, -1, 0}, {.word 0, 1, 2, 3, 4, 0, 0}
        falls BOX, {,5}, {.word 0, 1, 2, 3, 4, 9, 9}, {.word 0, 1, 2, 3, 4, 9}
        falls BOX, {,7}, {.word -1}, {}

        BUN  @cell,I
        SFRZ
@cell:  .word @far - $
        SFRZ
@far:   given {.word 7, 2}
        BFI
        .word @case0 - $, @case0 - $, @case2 - $, @case0 - $
@case0: SFRZ
@case2: expect {.word 7}, SAME

        given {}
        RDP
@next:  expect {.word @next}, SAME
        given {.word 7, @set}
        SETP
        SFRZ
@set:   expect {.word 7}, SAME
        EXIT 3
        .endproc

        .proc test^subprocedures
        LDI  44
        PUSH 700
        BSUB @inner
@back:  equals 44
        LADR S-0
        LADR L+0
        LSUB
        equals 0
        EXIT 3
@inner: holds S-0, @back
        LOAD S-1
        RSUB 2
        .endproc

; Takes two parameters, and gives their difference and the three words of its marker.
        .proc callee
        LOAD L-4
        LOAD L-3
        ISUB
        LOAD L-2
        LOAD L-1
        ANRI -8                 ; the saved RP is never used again
        LOAD L+0
        LADR L-5                ; the caller's L, since it has no locals
        LSUB
        CCL
        EXIT 5
        .endproc

        .macro calls instruction, operand
        given {.word 3, 5}
        PUSH 711
        LDC  0xFF00 + E^V + E^Z + 7
        SETE
        operand
        CCE
        instruction
@back:  expect {.word -2, @back, E^PRIV + E^DS + E^CS + E^V + E^Z, 0}, LT + K0 + V1
        LADR S-0
        LADR L+0
        LSUB
        equals 0
        .endm

        .proc test^procedures
        calls {PCAL callee}, {}
        calls {SCAL callee}, {}
        calls DPCL, {LDC entry(callee)}
        EXIT 3
        .endproc
