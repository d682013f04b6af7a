; Console output for a bare ROM, by polling. On a CPU that does not own the console it does nothing.
; It needs hardware.inc and a stack.

; Prints a string, which it puts in the data space. Its length must be even.
        .macro print text
        .data
@text:  .byte text
@end:
        .code
        LDC  @text
        LDC  2*(@end - @text)
        PUSH 711
        PCAL console^write
        .endm

        .code
        .proc console^write     ; (word address, bytes)
        LDI  0                  ; at power-on, an address in system data is a physical address
        LOAD L-4
        LDC  io^control^table + 4*console^output
        SDA
        LOAD L-3
        LDC  io^control^table + 4*console^output + 2
        SWA
        LDC  eio^quiet
        LDC  eio^write + console^output
        EIO
@wait:  STRP 7
        LDI  0
        LDC  eio^status + console^output
        EIO
        STRP 0                  ; the device status, which is 0 if the channel reached no device
        ANRI status^busy
        BANZ @wait
        EXIT 5
        .endproc

        .proc console^number    ; (value), in decimal
        LDI  0
        LOAD L-3
        LDI  10
        LDIV
        EXCH
        ADDI '0'
        LLS  8
        EXCH
        PUSH 711                ; L+1: the last digit. L+2: the rest, and the next call's parameter
        LOAD L+2
        BAZ  @last
        PCAL console^number
@last:  LADR L+1
        LDI  1
        PUSH 711
        PCAL console^write
        EXIT 4
        .endproc
