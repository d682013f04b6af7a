//! The command language of t16.
