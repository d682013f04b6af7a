; Keeps the linker out of the pages of system data that memory.tal maps as windows.

        .space sd
        .org 29 * 1024          ; the file segment
        .block 3 * 1024
        .org 59 * 1024
        .block 3 * 1024
