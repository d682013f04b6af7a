; Keeps the linker out of the three pages of system data that memory.tal maps as windows.

        .space sd
        .org 59 * 1024
        .block 3 * 1024
