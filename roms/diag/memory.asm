; Loads and stores, in every address mode. Tests write only to `cells`, `pointer` and the stack.

        .data
        .word 0x0102, 0x0304, 0x0506, 0x0708
table:  .word '7a', 0x8001, 0, '+Z', 0x1111, 0x2222, 0x3333, 0x4444
pointer: .word 0
cells:  .block 8

        .space uc
user^words: .word 0x5678, 0x9ABC

        .code
        .proc test^loads
        check {LOAD table + 1}, {}, {.word 0x8001}, LT
        check {LOAD table + 2}, {}, {.word 0}, EQ
        check {LOAD table,5}, {}, {.word 0x8001}, LT
        check {LOAD table,6}, {}, {.word 0x0506}, GT
        check {LOAD SG+table,7}, {}, {.word '+Z'}, GT
        check {LDD table + 2}, {}, {.word 0, '+Z'}, GT
        check {LDD table,6}, {}, {.word 0x0102, 0x0304}, GT
        check {LDB table}, {}, {.word '7'}, DIGIT
        check {LDB table,5}, {}, {.word 'a'}, LETTER
        check {LDB table + 1}, {}, {.word 0x80}, OTHER
        check {LADR table,7}, {}, {.word table + 3}, SAME
        try  {LDX table + 1,5}, {0, 1, 2, 3, 4, 5, 6}, {0, 1, 2, 3, 4, 0x8001, 6}, LT

        put  pointer, table + 4
        check {LOAD pointer,I}, {}, {.word 0x1111}, GT
        check {LOAD pointer,I,7}, {}, {.word 0x4444}, GT
        check {LDD pointer,I,5}, {}, {.word 0x3333, 0x4444}, GT
        check {LADR pointer,I,6}, {}, {.word table + 2}, SAME
        try  {LDX pointer,I,6}, {0, 1, 2, 3, 4, 5, 6}, {0, 1, 2, 3, 4, 5, 0x1111}, GT
        put  pointer, 0xFFFF
        check {LADR pointer,I,7}, {}, {.word 2}, SAME

        ; The worked examples of Tandem's manual.
        put  pointer, 6172
        put  {pointer,I}, 'xy'
        put  pointer, 6169
        put  {pointer,I}, 'pq'
        put  pointer, 12345
        check {LDB pointer,I}, {}, {.word 'y'}, LETTER
        LDXI -7,7
        LDB  pointer,I,7
        equals 'p'
        put  pointer, 1234
        LDXI 7,7
        LADR pointer,I,7
        equals 1241

        try  LWA, table + 1, 0x8001, LT
        try  LDA, table + 2, {0, '+Z'}, GT
        try  LBA, 2*table + 1, 'a', LETTER
        try  QLD, table + 4, {0x1111, 0x2222, 0x3333, 0x4444}, GT
        try  {QLD 5}, table - 3, {0x8001, 0, '+Z', 0x1111}, LT
        EXIT 3
        .endproc

        .proc test^stores
        consume {STOR cells}, -5, SAME
        holds cells, -5
        try  {NSTO cells,7}, 77, 77, SAME
        holds cells + 3, 77
        consume {STD cells,5}, {1, 2}, SAME
        holds cells + 2, 1
        holds cells + 3, 2
        consume {STB cells}, 0x1234, SAME
        holds cells, 0x34FB
        put  pointer, 2*cells + 3
        consume {STB pointer,I,6}, 0x56, SAME
        holds cells, 0x3456
        consume {ADM cells}, -0x3456, EQ + K1 + V0
        holds cells, 0
        consume {ADM cells,7}, MOST, LT + K0 + V1
        holds cells + 3, 0x8001

        consume SWA, {0x0FF0, cells}, SAME
        holds cells, 0x0FF0
        consume ANG, {0x3C3C, cells}, GT
        holds cells, 0x0C30
        consume ORG, {0x8421, cells}, LT
        holds cells, 0x8C31
        consume DFG, {0x1234, 0xF00F, cells}, GT
        holds cells, 0x1C34
        consume SBA, {0xAABB, 2*cells + 1}, SAME
        holds cells, 0x1CBB
        consume SDA, {5, 6, cells}, SAME
        holds cells, 5
        holds cells + 1, 6
        consume QST, {1, 2, 3, 4, cells}, SAME
        consume {QST 6}, {5, 6, 7, 8, cells + 12}, SAME
        .repeat 8, n
        holds cells + n, n + 1
        .endr
        EXIT 3
        .endproc

        .proc test^stack
        ADDS 127
        put  L+127, 11
        holds S-0, 11
        put  S-31, 22
        holds L+96, 22
        LADR L+0
        LADR L-31
        LSUB
        equals 31
        check {ADDS -127}, {}, {}, SAME
        LADR S-0
        LADR L+0
        LSUB
        equals 0

        try  {PUSH 032}, {10, 11, 12, 13, 14}, 10, SAME
        holds L+1, 11
        holds S-0, 13
        try  {POP 321}, {0, 0, 0, 4}, {0, 12, 13, 4}, SAME
        holds S-0, 11
        ; R6, R7 and R0, round the end of the ring.
        consume {PUSH 702}, 9, SAME
        check {POP 222}, {}, {.word IN^R6, IN^R7, 9}, SAME

        LADR L+0
        STOR cells
        LADR L+0
        ADDI 9
        SETS
        LADR S-9
        LOAD cells
        LSUB
        equals 0
        LDC  table
        SETL
        LOAD L+1
        LOAD cells
        SETL
        equals 0x8001
        EXIT 3
        .endproc

        .proc test^code^loads
        BUN  @start
@words: .word -77, 'b3', 0
@cell:  .word @words + 1 - $
@bytes: .word 2 * (@words - $) + 2
@start: check {LWP @words}, {}, {.word -77}, LT
        check {LWP @words,5}, {}, {.word 'b3'}, GT
        check {LWP @cell,I,5}, {}, {.word 0}, EQ
        check {LBP @words + 1}, {}, {.word 'b'}, LETTER
        check {LBP @words,7}, {}, {.word '3'}, DIGIT
        check {LBP @bytes,I,5}, {}, {.word '3'}, DIGIT
        try  LWUC, user^words + 1, 0x9ABC, LT
        EXIT 3
        .endproc

; Runs an instruction with user data as the current space.
        .macro apart instruction, before, after, flags
        given {.word before}
        drop E^DS
        instruction
        BPT
        expect {after}, flags
        .endm

        .proc test^system^data
        put  cells, 0x0FF0
        apart SWA, {0x7E57, cells}, {}, SAME
        apart LWA, cells, {.word 0x7E57}, GT
        apart {LOAD cells}, 1, {.word 1, 0x7E57}, GT
        apart {LOAD SG+cells}, 1, {.word 1, 0x0FF0}, GT
        apart LWAS, table + 1, {.word 0x8001}, LT
        apart LDAS, table + 2, {.word 0, '+Z'}, GT
        apart LBAS, 2*table, {.word '7'}, DIGIT
        apart ANS, {0x3C3C, cells}, {}, GT
        apart ORS, {0x8421, cells}, {}, LT
        apart DFS, {0x1234, 0xF00F, cells}, {}, GT
        apart SBAS, {0xAABB, 2*cells}, {}, SAME
        apart SWAS, {9, cells + 1}, {}, SAME
        apart SDAS, {5, 6, cells + 2}, {}, SAME
        holds cells, 0xBB34
        holds cells + 1, 9
        holds cells + 2, 5
        holds cells + 3, 6

        apart {MOVW 7,TOSYS}, {cells + 1, cells, 1}, {}, SAME
        holds cells + 1, 0x7E57
        apart {MOVW 7,FROMSYS}, {cells, table + 4, 1}, {}, SAME
        apart LWA, cells, {.word 0x1111}, GT
        holds cells, 0xBB34
        EXIT 3
        .endproc
