; Greets on the console, and halts.

        .include "hardware.inc"
        .include "console.inc"

        .entry start
start:  LDC  stack^base
        SETS
        print {"Hello from the Tandem/16\r\n"}
        HALT
