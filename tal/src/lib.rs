//! The TAL compiler of t16.
