; How a check is written, and the code that carries it out.
;
; A check fills the register stack, runs an instruction, and compares the whole register stack and
; the flags with what the source says. Each check adds 1 to the switch register, and one that fails
; stops at an SFRZ of its own, so that the debugger shows its line.

E^PRIV = %2000
E^DS = %1000
E^CS = %400
E^T = %200
E^K = %100
E^V = %40
E^N = %20
E^Z = %10
E^RP = 7
E^FLAGS = E^K + E^V + E^N + E^Z

; The flags that a check expects are a sum of these. The high byte says which flags the instruction
; writes, and the low byte what it writes. All others must keep the value of `background`.
SAME = 0
GT = (E^N + E^Z) << 8
LT = GT + E^N
EQ = GT + E^Z
K0 = E^K << 8
K1 = K0 + E^K
V0 = E^V << 8
V1 = V0 + E^V
ANY^CC = 1              ; no source defines the condition code here
ANY^VALUE = 2           ; nor the words, though their number is known
DIGIT = LT
LETTER = EQ
OTHER = GT

; What `given` puts in the index registers, unless operands reach that far.
IN^R5 = 1
IN^R6 = -2
IN^R7 = 3

        .data
background: .word 0     ; the flags before each check
seen^e: .word 0

; Each `list` is a directive in braces, such as {.word 1, 2} or {.quad -1}, or {} for no words.
        .macro given list
        ADDS 8
        PCAL fetch
        .word @end - @start
@start: list
@end:   POP  777
        STRP (@end - @start - 1) & 7
        .endm

; Goes on at the next word if the stack or the flags differ, and past it if they agree.
        .macro compare list, flags
        RDE
        STOR seen^e
        PUSH 777
        PCAL verify
        .word @end - @start, flags
@start: list
@end:
        .endm

        .macro expect list, flags
        compare {list}, flags
        SFRZ
        .endm

        .macro check instruction, before, after, flags
        given {before}
        instruction
        expect {after}, flags
        .endm

; Words to words, doublewords to doublewords, and quadwords to quadwords.
        .macro try instruction, before, after, flags
        check {instruction}, {.word before}, {.word after}, flags
        .endm

        .macro try32 instruction, before, after, flags
        check {instruction}, {.double before}, {.double after}, flags
        .endm

        .macro try64 instruction, before, after, flags
        check {instruction}, {.quad before}, {.quad after}, flags
        .endm

; An instruction that leaves the register stack empty.
        .macro consume instruction, before, flags
        check {instruction}, {.word before}, {}, flags
        .endm

; Pops A, which must be `value`.
        .macro equals value
        LDC  value
        XOR
        RSW
        LADI 1
        SSW
        BAZ  @good
        SFRZ
@good:
        .endm

        .macro holds place, value
        LOAD place
        equals {value}
        .endm

        .macro put place, value
        LDC  value
        STOR place
        .endm

; Clears a bit in the high byte of E. Only a trap, such as BPT, can set it again.
        .macro drop bit
        RDE
        ANLI ~(bit >> 8)
        SETE
        .endm

        .code
; Fills the eight words below its marker from the list after the call, and sets the flags.
        .proc fetch
        put  L-5, IN^R5
        put  L-4, IN^R6
        put  L-3, IN^R7
        ADDS 1                  ; L+1: the length of the list
        LADR L+1
        LOAD L-2
        LDI  1
        MOVW 1,FROMCODE
        STOR L-2
        STRP 7
        LADR L-10
        LOAD L-2
        LOAD L+1
        MOVW 1,FROMCODE
        STOR L-2

        LOAD L-1                ; EXIT takes K and V from the marker, and keeps the condition code
        ANRI ~(E^K + E^V)
        LOAD background
        ANRI E^K + E^V
        LOR
        STOR L-1
        LOAD background
        ANRI E^N + E^Z          ; E^N, E^Z or 0
        BEQL @greater
        CMPI E^Z
        BEQL @done
        CCL
        BUN  @done
@greater: CCG
@done:  EXIT 3
        .endproc

; Compares R0 to R7 below its marker, and `seen^e`, with the list after the call. It returns to the
; word after the list if they differ, and past it if they agree.
        .proc verify
        ADDS 3                  ; L+1: the length of the list; L+2: the flags; L+3: the list
        RSW
        LADI 1
        SSW
        LADR L+1
        LOAD L-2
        LDI  2
        MOVW 1,FROMCODE
        NSTO L+3
        LOAD L+1
        LADD
        STOR L-2

        LOAD L+2                ; the flags that the instruction writes, over the background
        LRS  8
        NOT
        LOAD background
        LAND
        LOAD L+2
        ANRI E^FLAGS
        LOR
        LOAD L+1                ; and RP
        LADI -1
        ANRI E^RP
        LOR
        LOAD seen^e
        XOR
        ANRI E^FLAGS + E^RP
        LOAD L+2
        ANRI ANY^CC
        BAZ  @flags
        ANRI ~(E^N + E^Z)
@flags: BANZ @done

        LOAD L+2
        ANRI ANY^VALUE
        BANZ @good
        LADR L-10
        LOAD L+3
        LOAD L+1
        COMW 7,FROMCODE
        BNEQ @done
@good:  LDI  1
        ADM  L-2
@done:  STRP 7
        EXIT 3 + 8
        .endproc

; `verify` must refuse this.
        .macro refuse list, flags
        compare {list}, flags
        BUN  @good
        SFRZ
@good:
        .endm

; A processor on which no check could fail would pass them all.
        .proc test^harness
        given {.word 1, 2}
        expect {.word 1, 2}, SAME
        given {.word 1, 2}
        refuse {.word 1, 3}, SAME
        given {.word 1, 2}
        refuse {.word 1}, SAME
        given {}
        CCL
        refuse {}, EQ
        given {.word -1}
        LADI 1
        refuse {.word 0}, EQ + K0
        EXIT 3
        .endproc
