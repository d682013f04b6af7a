; The PROM of a satellite: it has the system sent over the Ethernet, by MOP. docs/lavc.md has the messages.
;
; It asks everyone, and then the first to volunteer. Each message that it gets is answered by a request
; for the next. It asks again after a silence, and begins afresh after several.

; The controller sees one page, which no image loads. These are places in it.
wire^page = 59
wire = wire^page * 1024
setup^block = 1
send^entry = 15
receive^entry = 19
request = 23
answer = 64
source^at = 3                   ; in a frame
type^at = 6
length^at = 7
code^at = 8                     ; with the load number
address^at = 9
data^at = 11
load^words = 512

target^page = 60                ; of system data: the window on the page that is being loaded
load^number = 248               ; of the message that is awaited; -1 for a volunteer
silences = 249

timer^interrupt = 13
io^interrupt = 14
wire^interrupts = 6
eio^cancel = 2 << 8
eio^start = 8 << 8
eio^doorbell = 9 << 8
controller^owns = %100000
mop^type = 0x6001
mop^transfer = 0
mop^load = 2
mop^volunteer = 3
mop^request^program = 8
mop^request^load = 10
silence^ticks = 25
most^silences = 12

        .macro command what, parameter
        LDI  parameter
        LOAD G+device
        ORLI what >> 8
        EIO
        STRP 7
        .endm

ask^the^wire:
        ANRI 31
        LLS  3
        STOR G+device
        handle timer^interrupt, count^tick
        handle io^interrupt, take^completion
        LDI  wire^interrupts
        XMSK
@afresh:
        STRP 7
        command eio^take, 0
        LDC  wire
        LDC  wire^template
        LDI  wire^template^end - wire^template
        MOVW 7,FROMCODE
        LDI  0
        LDC  wire
        LOAD G+device
        LLS  2
        LDC  io^control^table
        LADD
        NSAR 4
        SDA
        LDI  2
        LDRA 4
        LADI 2
        SWA
        command eio^start, setup^block
        LDI  -1
        STOR G+load^number
@next:  LDI  most^silences
        STOR G+silences
@again: LDI  -1
        ADM  G+silences
        BEQL @afresh
        LDI  silence^ticks
        STOR G+patience
        LDC  controller^owns
        put  wire + receive^entry
        BSUB send^request,FAR
@wait:  get  wire + receive^entry
        STRP 7
        BGEQ @came
        LOAD G+patience
        STRP 7
        BLEQ @again
        BIKE
        BUN  @wait
@other: LDC  controller^owns
        put  wire + receive^entry
        BUN  @wait

@came:  get  wire + answer + type^at
        LDC  mop^type
        ICMP
        BNEQ @other
        get  wire + answer + code^at
        LOAD G+load^number
        BGEQ @load
        STRP 0
        LDC  mop^volunteer << 8
        ICMP
        BNEQ @other
        LDC  wire + request
        LDC  wire + answer + source^at
        LDI  3
        MOVW 7
        LDI  0
        STOR G+load^number
        BUN  @next

@load:  XOR                     ; leaves only the code, if the number is right
        NSAR 4
        BAZ  @last
        LDRA 4
        LDC  mop^load << 8
        ICMP
        BNEQ @other
        BSUB store^load
        BSUB request^next
        BUN  @next,FAR

@last:  BSUB read^address
        put  header^entry
        STRP 7
        BSUB request^next
        BSUB send^request
        LDI  2                  ; for that to go
        STOR G+patience
@linger:
        BIKE
        LOAD G+patience
        STRP 7
        BGTR @linger
        command eio^cancel, 0
        LDI  0
        XMSK
        LDI  target^page
        LDI  system^data^map + target^page
        SMAP
        STRP 7
        BUN  load^others,FAR

; Pushes the answer's address, which counts bytes and has its lowest first, as a count of words.
read^address:
        get  wire + answer + address^at + 1
        BSUB @swap
        get  wire + answer + address^at
        BSUB @swap
        DLRS 1
        RSUB 1
@swap:  NSAR 4
        LDRA 4
        DLRS 8
        EXCH
        STAR 4
        RSUB 1

store^load:
        BSUB read^address
        NSAR 5
        DLRS 10
        LDI  system^data^map + target^page
        SMAP
        STRP 7
        LDRA 5
        LDC  1023
        LAND
        LDC  target^page * 1024
        LOR
        LDC  wire + answer + data^at
        LDC  load^words
        MOVW 7
        RSUB 1

request^next:
        LOAD G+load^number
        ADDI 1
        ANRI 255
        NSTO G+load^number
        ORLI mop^request^load
        put  wire + request + code^at
        LDI  0
        put  wire + request + code^at + 1
        LDC  3 << 8
        put  wire + request + length^at
        RSUB 1

send^request:
        LDC  controller^owns
        put  wire + send^entry
        command eio^doorbell, 0
        RSUB 1

count^tick:
        LDI  -1
        ADM  G+patience
        IXIT

take^completion:
        IIO
        IXIT
        .pool

; The page table; the setup block, with rings of one; their entries; and a request for a system's image.
wire^template:
        .word wire^page
        .word 0, 0, 0, 0, 0, 0, 0, send^entry, 1, receive^entry, 1, 0, 0, 0
        .word 0, request, 2 * data^at, 0
        .word 0, answer, 2 * (data^at + load^words), 0
        .word 0xAB00, 0x0001, 0, 0, 0, 0, mop^type, 6 << 8
        .byte mop^request^program, 5, 1, 2, 255, 0
wire^template^end:
