; The bootstrap PROM, which is all that a CPU holds if its node has a volume to load from.
; docs/discs.md describes the image's file and the packets.
;
; The switch register names the controllers of that volume, one in each byte. The CPU then reads the
; system from the half with the newer label, or else from the other, and sends it to every other CPU. With the switches at zero the
; CPU waits for the system to come over a bus. With bit 0 set they name an Ethernet controller instead: see netboot.inc.

origin = 63 * 1024
io^control^table = %174000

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
loaded = 232                    ; how many CPUs have the system
loader = 233                    ; the CPU that is sending to this one, or -1
pages = 234                     ; that have been sent or received
arriving = 235
patience = 236
total = 237                     ; pages in the image
target = 238                    ; the CPU that this one is loading
routes = 100                    ; to each CPU that has the system; between two tables
packet = 240                    ; three zeros, which no running system heeds; the kind; two more
newest = 246                    ; two words: the generation of the first half
stack = 256
frame = 300
header = 512
header^words = 8 + 2 * 128
header^entry = header + 5
header^runs = header + 6
first^run = header + 8
buffer = 1024                   ; physical page 1

generation = buffer + 18        ; in the volume label
image^place = buffer + 1020
image^version = 1
bus^x = 11
bus^y = 12
power^on = 16
by^bus^y = %400
bus^interrupts = %30
eio^take = 1 << 8
eio^read = 4 << 8
disc^patience = 2               ; in 65,536 polls: over half a second
unsequenced = %100000
send^timeout = 500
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
bootstrap:
        LDC  tables^page
        LDI  system^data^map
        SMAP
        RSW
        STOR G+switches
begin^again:
        STRP 7                  ; also when the power has come back
        LOAD G+switches
        SSW
        LDC  stack
        SETS
        handle power^on, begin^again
        LOAD G+switches
        BLSS ask^the^wire,FAR
        BAZ  await^system,FAR

        LOAD G+switches
        LRS  8
        BSUB read^generation,FAR
        STD  G+newest
        LOAD G+switches
        ANRI 255
        BSUB read^generation,FAR
        LDD  G+newest
        DCMP
        BLEQ @load
        LOAD G+switches         ; a half that has been down may hold an older system
        LOAD G+switches
        DLRS 8
        STOR G+switches
        STRP 7
@load:  LOAD G+switches
        LRS  8
        BSUB read^system,FAR
        BEQL load^others,FAR
        LOAD G+switches
        ANRI 255
        BSUB read^system,FAR
        BEQL load^others,FAR
        LDC  no^system
        SSW
        SFRZ

; Leaves the tables and the maps as at power-on, and starts the system at A.
enter^system:
        STAR 4
        STRP 7
        LDI  0
        SSW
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
read^run:
        LOAD G+device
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

; As `read^run`, for one page to the buffer.
read^page:
        LDI  0
        LDC  buffer
        STD  G+address
        LDC  1024
        STOR G+words
        BUN  read^run

; Takes controller A, and reads the volume's label. "Equal" if all went well.
read^label:
        LLS  3
        STOR G+device
        LDI  0
        STOR G+disc^page
        LDI  0
        LOAD G+device
        ORLI eio^take >> 8
        EIO
        STRP 7
        BEQL read^page
        RSUB 1

; Replaces controller A with the generation of its label, or with 0.
read^generation:
        BSUB read^label
        BNEQ @none
        LDC  generation
        LDA
        RSUB 1
@none:  ZERD
        RSUB 1

; Loads the system from controller A. "Equal" if all went well.
read^system:
        BSUB read^label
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
        BSUB read^run
        BEQL @more
@done:  RSUB 1

signature:
        .byte "T16BOOT "
        .word image^version
        .pool

; Sends a packet of the kind A by `route`. "Equal" if a bus took it.
send^note:
        STOR G+packet+3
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
        BSUB send^note
        BNEQ @done
@more:  BSUB next^run,FAR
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
        BSUB send^note
        BNEQ @done
        LOAD G+route
        LDI  0
        LDI  -1                 ; the time-out is for the whole run
        LDD  G+address
        LOAD G+words
        SEND
        BEQL @more
@done:  RSUB 1

; Gives the system to each CPU that will take it, by either bus. They then all start together.
load^others:
        LDI  0
        STOR G+loaded
        LDI  15
        STOR G+target
@load:  RCPU
        LOAD G+target
        ICMP
        BEQL @next
        LOAD G+target
        STOR G+route
        BSUB send^system
        BEQL @note
        LDC  by^bus^y
        ADM  G+route
        BSUB send^system
        BNEQ @next
@note:  LOAD G+pages
        STOR G+total
        LOAD G+route
        LDX  G+loaded,5
        STOR G+routes,5
        LDI  1
        ADM  G+loaded
@next:  LDI  -1
        ADM  G+target
        BGEQ @load

        get  header^entry
        STOR G+packet+4
        LOAD G+total
        STOR G+packet+5
@start: LDI  -1
        ADM  G+loaded
        BLSS @own
        LDX  G+loaded,5
        LOAD G+routes,5
        STOR G+route
        LDI  start^packet
        BSUB send^note
        BUN  @start
@own:   get  header^entry
        BUN  enter^system,FAR
        .pool

await^system:
        LDI  -1
        STOR G+loader
        handle bus^x, by^x
        handle bus^y, by^y
        LDI  bus^interrupts
        XMSK
@idle:  BIKE
        BUN  @idle

; A bus interrupt. R7 finds the packet, R6 holds the cause and R5 the sender.
by^x:   LDXI 0,7
        LOAD G+vectors + 4*bus^x + 3
        BUN  packet^came
by^y:   LDXI 16,7
        LOAD G+vectors + 4*bus^y + 3
packet^came:
        NSAR 5
        LRS  8
        STAR 6
        LDRA 5
        ANRI 15
        STAR 5
        LDRA 6
        CMPI 1
        BGTR @done              ; a bad packet leaves the count of pages short
        BEQL @told
        LDRA 5
        LOAD G+loader
        ICMP
        BNEQ @done
        LOAD G+arriving
        ADM  G+pages
@done:  IXIT

@told:  LOAD G+left^packets+2,7
        LOAD G+left^packets+3,7
        LOR
        LOAD G+left^packets+4,7
        LOR
        LOAD G+left^packets+10,7 ; an "I'm alive" may begin with zeros too, but here names its CPUs
        LOR
        BANZ @done
        LOAD G+left^packets+5,7
        CMPI begin^packet
        BEQL @begin
        LDRA 5
        LOAD G+loader
        ICMP
        BNEQ @done
        LOAD G+left^packets+5,7
        CMPI run^packet
        BEQL @run
        LOAD G+left^packets+7,7
        LOAD G+pages
        ICMP
        BNEQ @done
        LOAD G+left^packets+6,7
        BUN  enter^system,FAR

@begin: clear receive^table, 64
        LDRA 5
        STOR G+loader
        LDI  0
        STOR G+pages
        IXIT

@run:   LDRA 5
        LLS  2
        STAR 6
        LOAD G+left^packets+6,7
        LDC  1024
        LMPY
        STOR G+receive^table+1,6
        STOR G+receive^table,6
        LOAD G+left^packets+7,7
        NSTO G+arriving
        LLS  10
        STOR G+receive^table+2,6
        LDI  0
        STOR G+receive^table+3,6
        IXIT
        .pool

        .include "netboot.inc"
        .assert $ > origin, "the PROM has outgrown its page"
