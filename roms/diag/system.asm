; Privilege, traps, interrupts, the maps, the clock, the buses and the channel.

; Interrupts that nothing here requests: power fail, high-priority I/O, both buses and I/O.
QUIET^MASK = %272

        .data
cause:  .word 0                 ; of the last interrupt: its number, its parameter, its P and its E
detail: .word 0
where:  .word 0
mode:   .word 0
inbox:  .block 14
        .block 4
frame:  .block 1 + 8            ; L of every handler, with the marker below and R0 to R7 above

; A handler that notes the interrupt, steps over `skip` words, and returns to privileged system
; code with traps off and interrupts masked.
        .macro catch number, skip
        put  pointer, interrupt^vector + 4*number
        put  {pointer,I}, frame
        LDXI 2,7
        put  {pointer,I,7}, @handler
        BUN  @on
@handler: put cause, number
        LDC  interrupt^vector + 4*number + 3
        LWA
        STOR detail
        LOAD L-2
        NSTO where
        ADDI skip
        STOR L-2
        LOAD L-1
        NSTO mode
        ANRI ~E^T
        ORLI (E^PRIV + E^DS + E^CS) >> 8
        STOR L-1
        put  L-4, 0
        IXIT
@on:
        .endm

        .macro caught number, address
        holds cause, number
        holds where, address
        put  cause, 0
        .endm

; Sets MASK, and leaves the register stack empty.
        .macro unmask number
        LDC  %100000 >> number
        XMSK
        STRP 7
        .endm

        .code
        .proc catch^interrupts
        catch instruction^failure, 1
        catch page^fault, 1
        catch bus^x^interrupt, 0
        catch bus^y^interrupt, 0
        catch timer^interrupt, 0
        catch io^interrupt, 0
        catch dispatcher^interrupt, 0
        catch stack^overflow, 0
        catch overflow^trap, 0
        catch breakpoint^trap, 0
        EXIT 3
        .endproc

        .proc callable^mode, callable
        RDE
        EXIT 3
        .endproc

        .proc ordinary^mode
        RDE
        EXIT 3
        .endproc

        .proc privileged^only, priv
        EXIT 3
        .endproc

        .macro forbidden instruction
        drop E^PRIV
@at:    instruction
        caught instruction^failure, @at
        holds detail, 1
        .endm

        .proc test^traps
        given {.word 1, 2, 3, 4, 5, 6, 7}
        BPT
@after: expect {.word 1, 2, 3, 4, 5, 6, 7}, SAME
        caught breakpoint^trap, @after
@illegal: .word %000777
        caught instruction^failure, @illegal
        holds detail, 0

        forbidden HALT
        forbidden RCPU
        forbidden {LOAD SG+0}
        forbidden {PCAL privileged^only}
        PCAL privileged^only
        holds cause, 0
        drop E^PRIV
        PCAL ordinary^mode
        STOR cells
        PCAL callable^mode
        STOR cells + 1
        LDC  0xFF07
        SETE                    ; neither EXIT nor SETE may leave it privileged
        BPT
        LOAD cells
        LOAD mode
        LOR
        ANLI E^PRIV >> 8
        equals 0
        LOAD cells + 1
        ANLI E^PRIV >> 8
        equals E^PRIV

        LDC  0xFF00 + E^T + 7
        SETE
        LDC  MOST
        LADI 1                  ; unsigned, so it does not trap
        ADDI -1
@overflowed: equals MOST
        caught overflow^trap, @overflowed

        LDC  32767
        SETS
        holds cause, 0
        ADDS 1
@too^high: LADR L+0
        SETS
        caught stack^overflow, @too^high
        EXIT 3
        .endproc

        .proc test^interrupts
        ADDS 1                  ; L+1, for MXON
        try  XMSK, QUIET^MASK, 0, SAME
        consume MXON, 0x0808, SAME
        holds L+1, QUIET^MASK
        try  XMSK, 0, QUIET^MASK & %177640, SAME
        check MXFF, {}, {}, SAME
        try  XMSK, 0, QUIET^MASK, SAME

        check DISP, {}, {}, SAME
        holds cause, 0
        LDI  1
        XMSK
@dispatched: STRP 7
        caught dispatcher^interrupt, @dispatched
        holds detail, 1
        check SNDQ, {}, {}, SAME
        unmask dispatcher^interrupt
        holds detail, 2
        put  cause, 0
        DISP
        consume RIR, dispatcher^interrupt, SAME
        unmask dispatcher^interrupt
        holds cause, 0

        ; The timer ticks every 10,000 microseconds. Wait for one tick, so that the next is far off.
        LDI  timer^interrupt
        RIR
        given {}
        RCLK
        expect {.quad 0}, ANY^VALUE
        unmask timer^interrupt
@spin:  LOAD cause
        BAZ  @spin
        unmask timer^interrupt
        BIKE
@woken: RCLK
        LDC  10000
        LDIV
        STRP 2
        CMPI 100
        BLSS @prompt
        SFRZ
@prompt: STRP 7
        caught timer^interrupt, @woken
        EXIT 3
        .endproc

; Two pages of system data that nothing else uses.
PAGE = 40
ALIAS = 41
SYSTEM^DATA^MAP = 64
ABSENT = %100000
DIRTY = %40000
REFERENCED = %20000

        .proc test^maps
        consume SMAP, {PAGE, SYSTEM^DATA^MAP + PAGE}, SAME
        consume SMAP, {PAGE, SYSTEM^DATA^MAP + ALIAS}, SAME
        try  RMAP, SYSTEM^DATA^MAP + ALIAS, PAGE, SAME
        consume SWA, {1976, 1024*PAGE + 5}, SAME
        try  LWA, 1024*ALIAS + 5, 1976, GT
        try  RMAP, SYSTEM^DATA^MAP + PAGE, DIRTY + REFERENCED + PAGE, SAME
        try  RMAP, SYSTEM^DATA^MAP + ALIAS, REFERENCED + PAGE, SAME

        ; A store that reaches an absent page leaves its operands, so that it can start again.
        consume SMAP, {ABSENT, SYSTEM^DATA^MAP + ALIAS}, SAME
        given {.word 1, 2, 1024*ALIAS - 1}
@faults: SDA
        expect {.word 1, 2, 1024*ALIAS - 1}, SAME
        caught page^fault, @faults
        holds detail, SYSTEM^DATA^MAP + ALIAS
        EXIT 3
        .endproc

; Sends 14 words, which is two packets, to this very CPU.
        .macro loop^back bus, number
        RCPU
        LLS  2
        LDC  bus^receive^table
        LADD
        STOR pointer
        LDI  0
        LDC  inbox
        LDI  14
        LDI  7
        LOAD pointer
        QST
        put  inbox + 1, 0
        put  cause, 0
        unmask number
        RCPU
        LDC  bus
        LOR
        LDI  7
        LDC  10000
        LDI  0
        LDC  table
        LDI  14
        SEND
        BEQL @sent
        SFRZ
@sent:  RDE
        ANRI E^RP
        equals 7
@wait:  LOAD cause
        BAZ  @wait
        holds cause, number
        RCPU
        LOAD detail
        XOR
        equals 0
        holds inbox + 1, 0x8001
        LOAD pointer
        QLD
        equals 9
        equals 0
        equals inbox + 14
        equals 0
        .endm

        .proc test^buses
        loop^back 0, bus^x^interrupt
        loop^back route^by^y, bus^y^interrupt
        EXIT 3
        .endproc

; Every CPU has a port of the test controller, whose output unit is device 0.
        .proc test^channel
        try  EIO, {0, eio^status + 0}, {0, 0}, EQ
        try  EIO, {0, eio^status + 255}, {0, 1}, LT
        check IIO, {}, {.word 0, 0, 0}, LT
        consume QST, {0, table, 6, 0, io^control^table}, SAME
        put  cause, 0
        try  EIO, {0, eio^write + 0}, {0, 0}, EQ + ANY^VALUE
        unmask io^interrupt
@wait:  LOAD cause
        BAZ  @wait
        holds cause, io^interrupt
        check HIIO, {}, {.word 0, 0, 0}, LT
        check IIO, {}, {.word 6, 0, 0}, EQ
        put  cause, 0
        EXIT 3
        .endproc
