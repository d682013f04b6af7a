//! The command language, carried out on a small program; and lock scenarios, which include it.
#![no_main]

#[path = "../../tests/cli/deaf.rs"]
mod deaf;

use std::sync::{Arc, LazyLock};

use t16_debugger::syntax::TimedCommand;
use t16_debugger::{Command, Session};
use t16_emu::{Engine, Machine, Time};
use t16_isa::Image;

static SHOP: LazyLock<Arc<Image>> = LazyLock::new(|| {
    t16_tal::build_text("shop.tal", include_str!("../../tests/cli/shop.tal")).unwrap().image.into()
});

libfuzzer_sys::fuzz_target!(|text: &str| {
    _ = (t16_lab::locks::Scenario::parse("fuzz", text), text.parse::<TimedCommand>());
    let mut session = Session::new(Machine::bare(SHOP.clone(), 2), Engine::Fast);
    session.end_at(Time::from_us(300));
    let commands = text.lines().filter_map(|line| Command::parse(line).ok()?);
    // `load` would read the host's files.
    for command in commands.filter(|command| !matches!(command, Command::Load(_))) {
        _ = session.execute(&command, &mut deaf::Deaf);
    }
});
