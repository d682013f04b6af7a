; What the hardware expects of a ROM. docs/hardware.md explains each.

io^control^table  = %174000     ; four words a device: physical address (two), bytes
interrupt^vector  = %176000     ; four words an interrupt: L, mask, P, parameter
bus^receive^table = %176200     ; four words a sender: physical address (two), words, sequence

instruction^failure = 3
page^fault = 4
bus^x^interrupt = 11
bus^y^interrupt = 12
timer^interrupt = 13
io^interrupt = 14
dispatcher^interrupt = 15
stack^overflow = 17
overflow^trap = 18
breakpoint^trap = 19

console^output = 8              ; controller 1, unit 0
eio^status = 0 << 8
eio^write  = 3 << 8
eio^quiet  = %100000            ; the operation ends without an interrupt
status^busy = 1

route^by^y = %400
