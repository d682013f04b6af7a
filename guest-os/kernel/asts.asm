; The parts of asynchronous traps that TAL cannot say. Both run in the mode of the process.

e^cs = %400

        .code

; Calls a procedure of user code from system code. No call instruction does that, but EXIT can.
        .proc call^user         ; (routine, parameter)
        LOAD L-3
        LDC  @back
        RDE
        LADR L+0
        PUSH 733                ; the routine's parameter and marker, at L+1 to L+4
        LOAD L-4
        LDC  %777
        LAND
        LWUC
        LOAD L+3
        LDC  ~e^cs
        LAND
        LADR L+4
        PUSH 722                ; a marker that "returns" to the routine's first word
        LADR L+7
        SETL
        EXIT 3
@back:  STRP 7
        EXIT 5
        .endproc

; The dispatcher sends a process here from between two of its instructions, with every register
; live. This builds a marker for the place that it left, and goes back with all as it was.
        .proc ast^diversion, interrupt
        ADDS 3                  ; the marker
        PUSH 777                ; R0 to R7
        SCAL diverted^from
        LADR L+0
        STOR S-8
        STOR S-9
        STOR S-10
        LADR S-8
        SETL
        SCAL deliver^asts
        STRP 7
        LOAD L-1
        LDC  e^cs
        LOR                     ; E as it was, but still in system code
        LOAD L-1
        ANRI 7
        BFI
@table: .word @rp0-$, @rp1-$, @rp2-$, @rp3-$, @rp4-$, @rp5-$, @rp6-$, @rp7-$

; POP sets RP and keeps the condition code, and EXIT keeps both.
        .macro resume digits
        SETE
        POP  digits
        EXIT 3
        .endm
@rp0:   resume 077
@rp1:   resume 177
@rp2:   resume 277
@rp3:   resume 377
@rp4:   resume 477
@rp5:   resume 577
@rp6:   resume 677
@rp7:   resume 777
        .endproc
