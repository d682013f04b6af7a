//! The assembler and linker of t16.
