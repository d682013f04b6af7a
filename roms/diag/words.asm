; Operations on single words: immediates, logic, arithmetic, shifts and the registers.

MOST = 32767
LEAST = -32768

        .proc test^immediates
        check NOP, {.word 7}, {.word 7}, SAME
        check {LDI 255}, {}, {.word 255}, GT
        try  {LDI -256}, 7, {7, 0xFF00}, LT
        try  {LDI 0}, 7, {7, 0}, EQ
        try  {LDLI 0x12}, 7, {7, 0x1200}, GT
        try  {LDLI -2}, 7, {7, -257}, LT
        try  {LDLI 0x80}, 7, {7, 0x8000}, LT
        try  {ORRI 0x81}, 0x1201, 0x1281, GT
        try  {ORLI 0x81}, 0x0112, 0x8112, LT
        try  {ORRI 0}, 0, 0, EQ
        try  {ANRI 0x0F}, 0xFFF5, 5, GT
        try  {ANRI -16}, 0x9234, 0x9230, LT
        try  {ANLI 0x0F}, 0xF5F5, 0x0500, GT
        try  {ANLI -16}, 0x9234, 0x9034, LT
        try  {ADDI 3}, 4, 7, GT + K0 + V0
        try  {ADDI -1}, 1, 0, EQ + K1 + V0
        try  {ADDI 1}, MOST, LEAST, LT + K0 + V1
        try  {ADDI -1}, LEAST, MOST, GT + K1 + V1
        try  {LADI 1}, MOST, LEAST, LT + K0
        try  {LADI 1}, 0xFFFF, 0, EQ + K1
        try  {LADI -2}, 5, 3, GT + K1
        consume {CMPI 5}, 5, EQ
        consume {CMPI 1}, LEAST, LT
        consume {CMPI -1}, MOST, GT
        try  {LDXI -9,5}, {0, 1, 2, 3, 4, 5, 6}, {0, 1, 2, 3, 4, -9, 6}, LT
        try  {LDXI 9,6}, {0, 1, 2, 3, 4, 5, 6}, {0, 1, 2, 3, 4, 5, 9}, GT
        try  {ADXI -5,5}, {0, 1, 2, 3, 4, 5, 6}, {0, 1, 2, 3, 4, 0, 6}, EQ + K1 + V0
        try  {ADXI 1,6}, {0, 1, 2, 3, 4, 5, MOST}, {0, 1, 2, 3, 4, 5, LEAST}, LT + K0 + V1
        LDXI 40,7
        ADXI 2,7
        LDRA 7
        equals 42
        EXIT 3
        .endproc

        .proc test^logic
        try  LAND, {0xFF00, 0x8FF0}, 0x8F00, LT
        try  LAND, {0x5555, 0xAAAA}, 0, EQ
        try  LOR, {0x0F00, 0x0FF0}, 0x0FF0, GT
        try  XOR, {0xFF00, 0x0FF0}, 0xF0F0, LT
        try  NOT, 0xFF0F, 0x00F0, GT
        try  DPF, {0x1234, 0x0FF0, 0xABCD}, 0xA23D, LT
        try  EXCH, {0, 5}, {5, 0}, EQ
        try  CCL, 1, 1, LT
        try  CCE, 1, 1, EQ
        try  CCG, -1, -1, GT
        consume BTST, '0', DIGIT
        consume BTST, 'A9', DIGIT
        consume BTST, 'A', LETTER
        consume BTST, 'Z', LETTER
        consume BTST, 'a', LETTER
        consume BTST, 'z', LETTER
        consume BTST, '0' - 1, OTHER
        consume BTST, '9' + 1, OTHER
        consume BTST, 'A' - 1, OTHER
        consume BTST, 'Z' + 1, OTHER
        consume BTST, 'a' - 1, OTHER
        consume BTST, 'z' + 1, OTHER
        consume BTST, 'A' + 128, OTHER
        EXIT 3
        .endproc

        .proc test^signed
        try  IADD, {1200, 34}, 1234, GT + K0 + V0
        try  IADD, {-1, 1}, 0, EQ + K1 + V0
        try  IADD, {MOST, 1}, LEAST, LT + K0 + V1
        try  IADD, {LEAST, -1}, MOST, GT + K1 + V1
        try  ISUB, {5, 3}, 2, GT + K1 + V0
        try  ISUB, {3, 5}, -2, LT + K0 + V0
        try  ISUB, {0, 0}, 0, EQ + K1 + V0
        try  ISUB, {LEAST, 1}, MOST, GT + K1 + V1
        try  ISUB, {0, LEAST}, LEAST, LT + K0 + V1
        try  INEG, 5, -5, LT + K0 + V0
        try  INEG, 0, 0, EQ + K1 + V0
        try  INEG, LEAST, LEAST, LT + K0 + V1
        try  IMPY, {-123, 45}, -5535, LT + V0
        try  IMPY, {-181, -181}, 32761, GT + V0
        try  IMPY, {-256, 128}, LEAST, LT + V0
        try  IMPY, {256, 128}, 0, V1 + ANY^CC + ANY^VALUE
        try  IDIV, {1000, 7}, 142, GT + V0
        try  IDIV, {-7, 2}, -3, LT + V0
        try  IDIV, {1, -2}, 0, EQ + V0
        try  IDIV, {1, 0}, 0, V1 + ANY^CC + ANY^VALUE
        try  IDIV, {LEAST, -1}, 0, V1 + ANY^CC + ANY^VALUE
        consume ICMP, {LEAST, 1}, LT
        consume ICMP, {MOST, -1}, GT
        consume ICMP, {-4, -4}, EQ
        EXIT 3
        .endproc

        .proc test^unsigned
        try  LADD, {MOST, 1}, 0x8000, LT + K0
        try  LADD, {0xFFFF, 2}, 1, GT + K1
        try  LSUB, {0x8000, 1}, MOST, GT + K1
        try  LSUB, {1, 2}, 0xFFFF, LT + K0
        try  LSUB, {9, 9}, 0, EQ + K1
        try  LNEG, 1, 0xFFFF, LT + K0
        try  LNEG, 0, 0, EQ + K1
        try  LMPY, {0xFFFF, 0xFFFF}, {0xFFFE, 1}, LT + V0
        try  LMPY, {0x100, 0x100}, {1, 0}, GT + V0
        try  LMPY, {0x100, 0x80}, {0, 0x8000}, GT + V0
        try  LMPY, {7, 0}, {0, 0}, EQ + V0
        try  LDIV, {1, 0x86A3, 10}, {3, 10000}, GT + V0         ; 100,003
        try  LDIV, {0xFFFE, 2, 0xFFFF}, {1, 0xFFFF}, LT + V0
        try  LDIV, {0, 3, 4}, {3, 0}, EQ + V0
        try  LDIV, {5, 0, 5}, {0, 0}, V1 + ANY^CC + ANY^VALUE
        try  LDIV, {0, 1, 0}, {0, 0}, V1 + ANY^CC + ANY^VALUE
        consume LCMP, {0x8000, 1}, GT
        consume LCMP, {1, 0xFFFF}, LT
        consume LCMP, {3, 3}, EQ
        EXIT 3
        .endproc

        .proc test^shifts
        try  {LLS 4}, 0x1834, 0x8340, LT
        try  {LLS 16}, 0xFFFF, 0, EQ
        try  {LLS 0}, {3, 2}, 12, GT
        try  {LLS 0}, {3, 0}, 3, GT
        try  {LRS 4}, 0x8421, 0x0842, GT
        try  {LRS 33}, 0xFFFF, 0, EQ
        try  {LRS 0}, {0x8000, 15}, 1, GT
        try  {ALS 3}, -5, -40, LT
        try  {ALS 0}, {5, 4}, 80, GT
        try  {ARS 4}, 0x8421, 0xF842, LT
        try  {ARS 63}, LEAST, -1, LT
        try  {ARS 0}, {MOST, 15}, 0, EQ
        try32 {DLLS 8}, 0x12845678, 0x84567800, LT
        try32 {DLLS 32}, -1, 0, EQ
        try  {DLLS 0}, {0, 1, 15}, {0, 0x8000}, GT
        try32 {DLRS 12}, 0x87654321, 0x00087654, GT
        try32 {DALS 16}, -3, -196608, LT
        try32 {DARS 12}, 0x87654321, 0xFFF87654, LT
        try  {DARS 0}, {0x4000, 0, 30}, {0, 1}, GT
        EXIT 3
        .endproc

        .proc test^registers
        try  {STRP 0}, {1, 2, 3}, 1, SAME
        try  {STAR 0}, {1, 2, 3}, {3, 2}, SAME
        try  {NSAR 0}, {1, 2, 3}, {3, 2, 3}, SAME
        try  {LDRA 0}, {-1, 2}, {-1, 2, -1}, LT
        try  {LDRA 7}, 0, {0, IN^R7}, GT
        try  {ADRA 0}, {1, 2, MOST}, {1, 2, LEAST}, LT + K0 + V1
        try  {ADRA 6}, 2, 0, EQ + K1 + V0
        try  {SBRA 0}, {1, 2, 10}, {1, 2, 9}, GT + K1 + V0
        try  {SBRA 1}, {1, -1, MOST}, {1, -1, LEAST}, LT + K0 + V1
        try  {ADAR 0}, {LEAST, 2, -1}, {MOST, 2}, GT + K1 + V1
        try  {SBAR 0}, {1, 2, 10}, {-9, 2}, LT + K0 + V0
        ; The registers are a ring, so a ninth word lands on the first.
        try  {LDI 9}, {1, 2, 3, 4, 5, 6, 7, 8}, 9, GT

        check SETE, {.word 5, 6, 7, 0xFF00 + E^K + E^Z + 1}, {.word 5, 6}, EQ + K1 + V0
        check SETE, {.word 0xFF00 + E^V + E^N + 7}, {}, LT + K0 + V1
        given {.word 1, 2}
        RDE
        LOAD background
        XOR
        equals E^PRIV + E^DS + E^CS + 1
        STRP 7

        RSW                     ; the number of the check, which must come back
        LDC  0x8421
        SSW
        RSW
        EXCH
        SSW
        equals 0x8421
        EXIT 3
        .endproc
