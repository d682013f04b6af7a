//! What an editor sends, up to the launch of a machine.
#![no_main]

use std::io::{Cursor, sink};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let header = format!("Content-Length: {}\r\n\r\n", bytes.len());
    // Once as a message, and once as the stream itself.
    let stream = Cursor::new([header.as_bytes(), bytes, bytes].concat());
    t16_dap::Adapter::new(stream, Box::new(sink())).await_launch();
});
