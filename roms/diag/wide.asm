; Doublewords, quadwords and decimal digits.

MOST32 = 0x7FFFFFFF
LEAST32 = -MOST32 - 1
MOST64 = 0x7FFFFFFFFFFFFFFF
LEAST64 = -MOST64 - 1

        .data
digits: .block 4

        .code
        .proc test^doublewords
        check ZERD, {}, {.double 0}, EQ
        check ONED, {}, {.double 1}, GT
        check MOND, {}, {.double -1}, LT
        try  DDUP, {0, 0x8000}, {0, 0x8000, 0, 0x8000}, GT
        try  DXCH, {-1, 2, 3, 4}, {3, 4, -1, 2}, LT
        try32 DTST, 0x10000, 0x10000, GT
        try32 DTST, 0, 0, EQ
        try32 DTST, LEAST32, LEAST32, LT
        try32 DADD, {0xFFFF, 1}, 0x10000, GT + K0 + V0
        try32 DADD, {-1, 1}, 0, EQ + K1 + V0
        try32 DADD, {MOST32, 1}, LEAST32, LT + K0 + V1
        try32 DSUB, {0x10000, 1}, 0xFFFF, GT + K1 + V0
        try32 DSUB, {1, 100000}, -99999, LT + K0 + V0
        try32 DSUB, {LEAST32, 1}, MOST32, GT + K1 + V1
        try32 DNEG, 0x10000, -0x10000, LT + K0 + V0
        try32 DNEG, 0, 0, EQ + K1 + V0
        try32 DNEG, LEAST32, LEAST32, LT + K0 + V1
        try32 DMPY, {100000, -20001}, -2000100000, LT + K0 + V0
        try32 DMPY, {0x10000, 0x8000}, 0, K0 + V1 + ANY^CC + ANY^VALUE
        try32 DDIV, {-2000000001, -100000}, 20000, GT + K0 + V0
        try32 DDIV, {-7, 2}, -3, LT + K0 + V0
        try32 DDIV, {1, 0}, 0, K0 + V1 + ANY^CC + ANY^VALUE
        try32 DDIV, {LEAST32, -1}, 0, K0 + V1 + ANY^CC + ANY^VALUE
        check DCMP, {.double 0x8000, 1}, {}, GT
        check DCMP, {.double LEAST32, 1}, {}, LT
        check DCMP, {.double 70000, 70000}, {}, EQ
        check CID, {.word -2}, {.double -2}, SAME
        check CID, {.word MOST}, {.double MOST}, SAME
        check CDI, {.double LEAST}, {.word LEAST}, V0
        check CDI, {.double 32768}, {.word 0}, V1 + ANY^VALUE
        EXIT 3
        .endproc

        .proc test^quadwords
        try64 QADD, {0xFFFFFFFFFFFF, 1}, 0x1000000000000, GT + K0 + V0
        try64 QADD, {-1, 1}, 0, EQ + K1 + V0
        try64 QADD, {MOST64, 1}, LEAST64, LT + K0 + V1
        try64 QSUB, {1, 10000000000}, -9999999999, LT + K0 + V0
        try64 QSUB, {LEAST64, 1}, MOST64, GT + K1 + V1
        try64 QNEG, 0x100000000, -0x100000000, LT + K0 + V0
        try64 QNEG, LEAST64, LEAST64, LT + K0 + V1
        try64 QMPY, {3000000001, -3000000000}, -9000000003000000000, LT + V0
        try64 QMPY, {0x100000000, 0x80000000}, 0, V1 + ANY^CC + ANY^VALUE
        try64 QDIV, {-9000000000000000007, 3000000000}, -3000000000, LT + V0
        try64 QDIV, {1, 0}, 0, V1 + ANY^CC + ANY^VALUE
        try64 QDIV, {LEAST64, -1}, 0, V1 + ANY^CC + ANY^VALUE
        check QCMP, {.quad LEAST64, 1}, {}, LT
        check QCMP, {.quad 0x80000000, 1}, {}, GT
        check QCMP, {.quad -5, -5}, {}, EQ

        try64 {QUP 1}, -12, -120, LT + V0
        try64 {QUP 2}, 12, 1200, GT + V0
        try64 {QUP 3}, 0, 0, EQ + V0
        try64 {QUP 4}, 123456789, 1234567890000, GT + V0
        try64 {QUP 1}, 1000000000000000000, 0, V1 + ANY^CC + ANY^VALUE
        try64 {QDWN 1}, -129, -12, LT + V0
        try64 {QDWN 2}, 99, 0, EQ + V0
        try64 {QDWN 4}, 1234567899999, 123456789, GT + V0
        try64 QRND, 124, 12, GT + V0
        try64 QRND, 125, 13, GT + V0
        try64 QRND, -125, -13, LT + V0
        try64 QRND, -4, 0, EQ + V0

        check CIQ, {.word -2}, {.quad -2}, SAME
        check CLQ, {.word -2}, {.quad 65534}, SAME
        check CDQ, {.double -100000}, {.quad -100000}, SAME
        check CQI, {.quad LEAST}, {.word LEAST}, V0
        check CQI, {.quad 32768}, {.word 0}, V1 + ANY^VALUE
        check CQL, {.quad 65535}, {.word 65535}, V0
        check CQL, {.quad -1}, {.word 0}, V1 + ANY^VALUE
        check CQD, {.quad LEAST32}, {.double LEAST32}, V0
        check CQD, {.quad MOST32 + 1}, {.double 0}, V1 + ANY^VALUE
        EXIT 3
        .endproc

        .proc test^digits
        put  digits, '..'
        put  digits + 3, '..'
        consume CQA, {-1, -1, -1, -1976, 2*digits + 1, 6}, V0 + ANY^CC
        holds digits, '.0'
        holds digits + 1, '01'
        holds digits + 2, '97'
        holds digits + 3, '6.'
        check CAQ, {.word 2*digits + 1, 6}, {.quad 1976}, EQ + V0
        check CAQV, {.word 0, 0, 0, 5000, 2*digits + 1, 6}, {.quad 5000001976}, EQ + V0
        check CAQ, {.word 2*digits + 5, 3}, {.quad 76}, GT + V0
        check CAQV, {.word MOST, 0, 0, 0, 2*digits + 1, 1}, {.quad 0}, V1 + ANY^CC + ANY^VALUE
        consume CQA, {0, 0, 0, 100, 2*digits, 2}, V1 + ANY^CC
        EXIT 3
        .endproc
