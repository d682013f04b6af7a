; The algorithm of checksum.simh: for each of 4,096 words, add it to a sum with the carry brought
; round, and mix the sum into a second word, which is rotated. It makes 8,000 passes, over words
; that hold their own numbers, and leaves the second word in the switch register.

words  = 4096
passes = 8000

        .data
table:  .word first^word
last:   .word words - 1
pass:   .word passes

        .code
        .entry start
start:  LDXI 0,7
        LOAD last
@fill:  LDRA 7
        STOR table,I,7
        BOX  @fill,7
        LDXI 0,5                ; the sum
        LDXI 0,6                ; the mix

@pass:  LDXI 0,7
        LOAD last
@word:  LOAD table,I,7
        LDRA 5
        LADD
        BNOC @added
        LADI 1
@added: NSAR 5
        LDRA 6
        XOR
        NSAR 6
        LDRA 6
        DLLS 1
        STAR 6                  ; the low half is not wanted
        STAR 6
        BOX  @word,7

        LDI  -1
        ADM  pass
        BNEQ @pass

        LDRA 6
        SSW
        HALT

        .data
first^word: .block words
