; The benchmark: a sieve of 8,191 byte flags, in which flag i stands for 2i + 3, run 1,000 times.
; It leaves the count of primes, 1899, in the switch register.

        .include "hardware.inc"
        .include "console.inc"

size   = 8190
passes = 1000

        .data
flags:  .word 2*flag^bytes      ; a byte pointer
last:   .word size
pass:   .word passes
count:  .word 0
prime:  .word 0

        .code
        .entry start
start:  LDC  stack^base
        SETS

@pass:  LDXI 0,7
        LOAD last
@fill:  LDI  1
        STB  flags,I,7
        BOX  @fill,7

        LDI  0
        STOR count
        LDXI 0,7                ; R7 is the flag in hand, and R6 a multiple of its prime
        LOAD last
@scan:  LDB  flags,I,7
        BAZ  @next
        LDRA 7
        ADRA 7
        ADDI 3
        NSTO prime
        ADRA 7
        STAR 6
        BUN  @test
@clear: LDI  0
        STB  flags,I,6
        LOAD prime
        ADAR 6
@test:  LDRA 6
        LOAD last
        ICMP
        BLEQ @clear
        LDI  1
        ADM  count
@next:  BOX  @scan,7

        LDI  -1
        ADM  pass
        BNEQ @pass

        LOAD count
        SSW
        LOAD count
        PUSH 700
        PCAL console^number
        print {" primes.\r\n"}
        HALT

        .data
flag^bytes: .block (size + 2) / 2
