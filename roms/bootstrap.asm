; The bootstrap PROM, which is all that a CPU holds if its node has a volume to load from.
; docs/discs.md describes the image's file and the packets.
;
; The switch register names the controllers of that volume, one in each byte. The CPU then reads the
; system from the first that has it, and sends it to every other CPU. With the switches at zero the
; CPU waits for the system to come over a bus.

        .include "hardware.inc"

origin = 63 * 1024

; Page 0 of system data is to be loaded, so while the PROM runs the page of the hardware's tables
; stands in its place. The variables lie above the tables.
tables^page = 63
system^data^map = 64
vectors = 0
receive^table = %200
left^packets = %300

switches = 224
device = 225
disc^page = 226
run = 227                       ; the address of an entry of the header's list
address = 228                   ; two words
words = 230
route = 231
loaded = 232                    ; a bit for each CPU that has the system, CPU 0's lowest
loader = 233                    ; the CPU that is sending to this one, or -1
pages = 234                     ; that have been sent or received
arriving = 235
patience = 236
packet = 240                    ; three zeros, which no running system heeds; the kind; two more
stack = 256
frame = 300
header = 512
header^words = 8 + 2 * 128
header^entry = header + 5
header^runs = header + 6
first^run = header + 8
buffer = 1024                   ; physical page 1

image^place = buffer + 1020     ; in the volume label
image^version = 1
power^on = 16
bus^interrupts = %30
eio^take = 1 << 8
eio^read = 4 << 8
disc^patience = 30              ; in 65,536 polls: over 5 s
unsequenced = %100000
send^timeout = 2000
begin^packet = 1
run^packet = 2
start^packet = 3
no^system = %177001             ; the switches of a CPU that found nothing to load

        .macro get location
        LDC  location
        LWA
        .endm
        .macro put location
        LDC  location
        SWA
        .endm
        .macro handle number, handler
        LDC  frame
        STOR G+vectors + 4*number
        LDC  handler
        STOR G+vectors + 4*number + 2
        .endm
        .macro clear from, count
        LDI  0
        put  from
        LDC  from + 1
        LDC  from
        LDC  count - 1
        MOVW 7
        .endm

        .code
        .org origin
        .entry start
start:  LDC  tables^page
        LDI  system^data^map
        SMAP
        RSW
        STOR G+switches
again:  STRP 7                  ; also when the power has come back
        LOAD G+switches
        SSW
        LDC  stack
        SETS
        handle power^on, again
        LOAD G+switches
        BAZ  await,FAR

        LOAD G+switches
        LRS  8
        BSUB read^system,FAR
        BEQL spread,FAR
        LOAD G+switches
        ANRI 255
        BSUB read^system,FAR
        BEQL spread,FAR
        LDC  no^system
        SSW
        SFRZ

; Leaves the tables and the maps as at power-on, and starts the system at A. The switches stay.
enter:  STAR 4
        STRP 7
        LDI  0
        XMSK
        STRP 7
        clear 0, 1024
        LDI  0
        LDI  system^data^map
        SMAP
        ZERD
        SETL
        SETS
        LDRA 4
        SETP
        .pool

; Sets `address` and `words` for the run at `run`, and moves on. "Equal" if none is left.
next^run:
        get  header^runs
        LLS  1
        LDC  first^run
        LADD
        LOAD G+run
        LCMP
        BEQL @done
        LOAD G+run,I
        LDC  1024
        LMPY
        STD  G+address
        LDI  1
        ADM  G+run
        LOAD G+run,I
        LLS  10
        STOR G+words
        LDI  1
        ADM  G+run
@done:  RSUB 1

; Reads `words` from `disc^page` to `address`, and moves `disc^page` on. "Equal" if all went well.
read:   LOAD G+device
        LLS  2
        LDC  io^control^table
        LADD
        STAR 4
        LDD  G+address
        LDRA 4
        SDA
        LOAD G+words
        LLS  1
        LDRA 4
        LADI 2
        SWA
        LOAD G+disc^page
        LOAD G+device
        ORLI eio^read >> 8
        EIO
        STRP 7
        BNEQ @done
        LOAD G+words
        LRS  10
        ADM  G+disc^page
        LDI  disc^patience
        STOR G+patience
@round: LDXI 0,7
@poll:  IIO
        BEQL @ended
        STRP 7
        ADXI 1,7
        BNEQ @poll
        LDI  -1
        ADM  G+patience
        BNEQ @round
        CCL
        RSUB 1
@ended: STRP 1
        CMPI 0
        STRP 7
@done:  RSUB 1

; As `read`, for one page to the buffer.
read^page:
        LDI  0
        LDC  buffer
        STD  G+address
        LDC  1024
        STOR G+words
        BUN  read

; Loads the system from controller A. "Equal" if all went well.
read^system:
        LLS  3
        STOR G+device
        LDI  0
        STOR G+disc^page
        LDI  0
        LOAD G+device
        ORLI eio^take >> 8
        EIO
        STRP 7
        BNEQ @done
        BSUB read^page
        BNEQ @done
        get  image^place
        STOR G+disc^page
        BSUB read^page
        BNEQ @done
        LDC  buffer
        LDC  signature
        LDI  5
        COMW 7,FROMCODE
        BNEQ @done
        LDC  header
        LDC  buffer
        LDC  header^words
        MOVW 7
        clear buffer, 1024
        LDC  first^run
        STOR G+run
@more:  BSUB next^run
        BEQL @done
        BSUB read
        BEQL @more
@done:  RSUB 1

signature:
        .byte "T16BOOT "
        .word image^version
        .pool

; Sends a packet of the kind A by `route`. "Equal" if a bus took it.
tell:   STOR G+packet+3
        LOAD G+route
        ORLI unsequenced >> 8
        LDI  0
        LDC  send^timeout
        LDI  0
        LDC  tables^page * 1024 + packet
        LDI  6
        SEND
        RSUB 1

; Sends the system by `route`. "Equal" if it all went.
send^system:
        LDC  first^run
        STOR G+run
        LDI  0
        STOR G+pages
        LDI  begin^packet
        BSUB tell
        BNEQ @done
@more:  BSUB next^run
        BEQL @done
        LDD  G+address
        DLRS 10
        STOR G+packet+4
        STRP 7
        LOAD G+words
        LRS  10
        NSTO G+packet+5
        ADM  G+pages
        LDI  run^packet
        BSUB tell
        BNEQ @done
        LOAD G+route            ; a run outlasts any time-out, so it goes in slices
        LDI  0
@slice: LDI  -1
        LDD  G+address
        LOAD G+words
        SEND
        BEQL @more
@done:  RSUB 1
