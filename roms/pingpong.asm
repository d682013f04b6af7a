; Each even CPU plays 1,000 rounds with the CPU after it: a packet there, and a packet back.
;
; A player keeps to one bus until a SEND times out, and then takes the other. A packet's sequence
; number is its round, so the bus receive table both counts the rounds and refuses a repeat. The
; server sends again when it has heard nothing for a while. After a second of silence a player
; gives up, with 1 in its switch register.

        .include "hardware.inc"
        .include "console.inc"

rounds       = 1000
packet^words = 13
send^timeout = 200              ; microseconds
serve^again  = 2                ; these three are in ticks of silence, 10 ms each
game^over    = 5
give^up      = 100
interrupts   = (%100000 >> bus^x^interrupt) | (%100000 >> bus^y^interrupt) | (%100000 >> timer^interrupt)

        .data
route:   .word 0                ; the other player, and the bus
table^entry: .word 0            ; the other player's entry in the bus receive table
silence: .word 0
ball:    .block packet^words

        .macro handle number, handler
        LDC  frame
        LDC  interrupt^vector + 4*number
        SWA
        LDC  handler
        LDC  interrupt^vector + 4*number + 2
        SWA
        .endm

; Pushes the number of packets that have come.
        .macro received
        LDXI 3,7
        LOAD table^entry,I,7
        .endm

; Branches if this CPU serves: it is even, and so the other player is odd.
        .macro if^server target
        LOAD route
        ANRI 1
        BANZ target
        .endm

        .code
        .entry start
start:  LDC  stack^base
        SETS
        RCPU
        LDI  1
        XOR
        NSTO route
        LLS  2
        LDC  bus^receive^table
        LADD
        STOR table^entry
        handle bus^x^interrupt, heard
        handle bus^y^interrupt, heard
        handle timer^interrupt, tick
        PCAL expect^ball
        if^server @serve
        BUN  @play
@serve: LDI  0
        PUSH 700
        PCAL hit
@play:  LDC  interrupts
        XMSK
@idle:  BIKE
        BUN  @idle

        .proc expect^ball
        LDI  0
        LDC  ball
        STD  table^entry,I
        LDI  packet^words
        LDXI 2,7
        STOR table^entry,I,7
        EXIT 3
        .endproc

        .proc hit               ; (round), by either bus
        LDI  2
        PUSH 700                ; L+1: buses left to try
@try:   LOAD route
        LOAD L-3
        LDC  send^timeout
        LDI  0
        LDC  ball
        LDI  packet^words
        SEND
        BEQL @done
        LOAD route
        LDC  route^by^y
        XOR
        STOR route
        LDI  -1
        ADM  L+1
        BNEQ @try
@done:  EXIT 4
        .endproc

        .proc heard, interrupt
        LDI  0
        STOR silence
        if^server @server
        PCAL expect^ball        ; a repeat means that the answer was lost, so answer it too
        received
        ADDI -1
        BUN  @hit
@server: LDXI 2,7
        LOAD table^entry,I,7
        BANZ @done              ; the table still has room, so the packet was refused
        PCAL expect^ball
        received
        LDC  rounds
        ICMP
        BEQL @won
        received
@hit:   PUSH 700
        PCAL hit
@done:  IXIT
@won:   received
        PUSH 700
        PCAL console^number
        print {" round trips\r\n"}
        HALT
        .endproc

        .proc tick, interrupt
        LDI  1
        ADM  silence
        LOAD silence
        CMPI give^up
        BGEQ @alone
        if^server @server
        received
        LDC  rounds
        ICMP
        BNEQ @done
        LOAD silence
        CMPI game^over
        BLSS @done
        HALT
@server: LOAD silence
        CMPI serve^again
        BLSS @done
        received
        PUSH 700
        PCAL hit
@done:  IXIT
@alone: print {"The other CPU has not answered\r\n"}
        LDI  1
        SSW
        SFRZ
        .endproc

        .data
        .block 4
frame:  .block 32               ; the handlers' stack; they never interrupt each other
