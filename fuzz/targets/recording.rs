//! The inputs and the end of a recording, checked and then replayed.
#![no_main]

#[path = "../../tests/cli/deaf.rs"]
mod deaf;

use t16_debugger::{Entry, Recorded, RecordedEnd, Session};
use t16_emu::{Engine, Machine, Time};

#[derive(serde::Deserialize)]
struct Body {
    inputs: Vec<Entry>,
    end: RecordedEnd,
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(Body { inputs, end }) = serde_json::from_slice(bytes) else { return };
    let image = t16_tal::build_text("spin.asm", "spin: BUN spin").unwrap().image;
    let recorded = Recorded { origin: Machine::bare(image, 2), inputs, end };
    if recorded.check().is_ok() {
        let mut session = Session::new(recorded.origin, Engine::Fast);
        session.foresee(recorded.inputs, end).unwrap();
        session.end_at(Time::from_ms(3));
        _ = session.run_out(&mut deaf::Deaf);
    }
});
