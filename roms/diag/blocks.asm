; Moves, compares, scans and the checksum.

        .data
phrase: .byte "   TANDEM/16", 0, 0
phrase^copy: .byte "   TANDOM/16", 0xFF, 0

        .code
        .proc test^moves
        try  {MOVW 2}, {cells, table + 4, 4}, {cells + 4, table + 8, 0}, SAME
        holds cells, 0x1111
        holds cells + 3, 0x4444
        try  {MOVW 0}, {cells, table, 0}, cells, SAME
        holds cells, 0x1111
        ; Downward, an overlapping move shifts the words. Upward, it spreads the first.
        try  {MOVW 2,DOWN}, {cells + 3, cells + 2, 3}, {cells, cells - 1, 0}, SAME
        holds cells + 1, 0x1111
        holds cells + 3, 0x3333
        consume {MOVW 7}, {cells + 1, cells, 3}, SAME
        holds cells + 3, 0x1111
        consume {MOVW 7,FROMUSER}, {cells, user^words, 2}, SAME
        holds cells + 1, 0x9ABC

        try  {MOVB 2}, {2*cells + 1, 2*phrase + 4, 2}, {2*cells + 3, 2*phrase + 6, 0}, SAME
        holds cells, 0x5600 + 'A'
        holds cells + 1, 'N' * 256 + 0xBC
        consume {MOVB 7,DOWN,FROMCODE}, {2*cells + 3, 2*@text + 2, 3}, SAME
        holds cells, 0x5600 + 'X'
        holds cells + 1, 'YZ'
        EXIT 3
@text:  .byte "XYZ"
        .endproc

        .proc test^compares
        try  {COMW 2}, {phrase, phrase^copy, 3}, {phrase + 3, phrase^copy + 3, 0}, EQ
        try  {COMW 1}, {phrase, phrase^copy, 6}, {phrase + 3, phrase^copy + 3}, LT
        consume {COMW 7}, {phrase^copy + 6, phrase, 1}, GT
        consume {COMW 7}, {phrase, table, 0}, EQ
        try  {COMB 0}, {2*phrase^copy + 1, 2*phrase + 1, 11}, 2*phrase^copy + 7, GT
        try  {COMB 0,DOWN}, {2*phrase + 11, 2*phrase^copy + 11, 12}, 2*phrase + 7, LT
        consume {COMB 7}, {2*phrase, 2*phrase^copy, 7}, EQ
        consume {COMB 7}, {2*phrase^copy + 12, 2*phrase, 1}, GT

        try  {SBW 0}, {2*phrase, ' '}, 2*phrase + 3, K0
        try  {SBW 0}, {2*phrase + 11, '6'}, 2*phrase + 12, K1
        try  {SBU 1}, {2*phrase, '/'}, {2*phrase + 9, '/'}, K0
        try  {SBU 0}, {2*phrase, '?'}, 2*phrase + 12, K1
        try  {SBU 0,DOWN}, {2*phrase + 11, ' '}, 2*phrase + 2, K0

        try  XSMG, {0x8000, table + 4, 3}, 0x8000, LT
        try  XSMG, {0x4444, table + 4, 4}, 0, EQ
        EXIT 3
        .endproc
