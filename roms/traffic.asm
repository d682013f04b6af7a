; The load for `t16 measure dynabus`. Each CPU sends messages at random times, and takes in
; whatever the others send. The host writes each CPU's parameters into its memory before power-on.
;
; A packet that fails the microcode's checks stops its receiver, with the parameter of the
; interrupt in the switch register.

        .include "hardware.inc"

; All that arrives goes to one sink above the mapped memory, 5,041 whole packets at a time.
sink^high  = 4
sink^words = 13 * 5041
patience   = 65535              ; microseconds
tick       = 10000
multiplier = 36969              ; of Marsaglia's multiply-with-carry generator
interrupts = (%100000 >> bus^x^interrupt) | (%100000 >> bus^y^interrupt) | (%100000 >> timer^interrupt)

        .data
; The parameters.
messages:  .double 0            ; still to send
packets:   .word 0              ; in each message
bus:       .word 0              ; as in a route
seed:      .double 1
choices:   .word 0              ; how many of `receivers` are in use
receivers: .block 16

due:       .quad 0              ; the time of the next message
receiver:  .word 0              ; and where it goes
sequences: .block 16            ; of the next packet for each receiver
interval^table: .word intervals
           .block 4
frame:     .block 1 + 8
intervals: .block 2 * 256       ; a parameter: equally likely times between messages, in microseconds

; Pushes a random word.
        .macro random
        LOAD seed + 1
        LDC  multiplier
        LMPY
        LDI  0
        LOAD seed
        DADD
        STD  seed
        LOAD seed + 1
        .endm

        .macro handle number, handler
        LDC  frame
        LDI  0
        LDC  handler
        LDI  0
        LDC  interrupt^vector + 4*number
        QST
        .endm

; Gives the sender in R7 the whole sink again. Its sequence number goes on.
        .macro make^room
        LDI  sink^high
        LDI  0
        LDC  sink^words
        LDRA 7
        LLS  2
        LDC  bus^receive^table
        LADD
        NSAR 6
        ADDI 2
        SWA
        LDRA 6
        SDA
        .endm

        .code
        .entry start
start:  handle bus^x^interrupt, heard^x
        handle bus^y^interrupt, heard^y
        handle timer^interrupt, ticked
        LDXI 0,7
        LDI  15
@open:  make^room
        BOX  @open,7
        LDC  interrupts
        XMSK
        STRP 7

next:   LDD  messages
        BEQL finished
        ONED
        DSUB
        STD  messages
        random
        LRS  8
        STAR 7
        LDD  interval^table,I,7
        CDQ
        LDC  due
        QLD
        QADD
        LDC  due
        QST
        random                  ; the high word of the product picks the receiver
        LOAD choices
        LMPY
        STRP 0
        STAR 7
        LOAD receivers,7
        STOR receiver

@wait:  STRP 7
        LDC  due
        QLD
        RCLK
        QSUB
        BLEQ send
        LDC  tick
        CLQ
        QCMP
        BLEQ @wait
        BIKE                    ; the timer ends this before the message is due
        BUN  @wait

send:   STRP 7
        LDX  receiver,7
        LDRA 7
        LOAD bus
        LOR
        LOAD sequences,7
        LDC  patience
        LDI  0
        LDI  0                  ; any words will do, so it sends its own memory
        LOAD packets
        LDI  13
        IMPY
        LOAD packets
        ADM  sequences,7
@again: SEND
        BEQL next
        STRP 5                  ; after a time-out, the operands still hold the progress
        LDC  patience
        STAR 2
        BUN  @again

finished: BIKE
        BUN  finished

heard^x: LDC interrupt^vector + 4*bus^x^interrupt + 3
        BUN  heard
heard^y: LDC interrupt^vector + 4*bus^y^interrupt + 3
heard:  LWA
        NSAR 7
        LRS  8
        BAZ  @full
        LDRA 7
        SSW
        SFRZ
@full:  make^room
ticked: IXIT
