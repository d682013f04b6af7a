//! Random commands, which must be answered or refused.

use proptest::prelude::*;
use t16_debugger::{Command, Session};
use t16_emu::{Engine, Machine, Time};

use crate::deaf::Deaf;

#[test]
fn no_mix_of_commands_and_operands_panics() {
    let commands = "x x/9c x/i print print/t print/i set watch break disasm list assert flip frame step next bt info \
        back rn rc reverse-finish who visit history rwatch awatch catch process profile";
    let operands = "stock signs cursor big item n i primes factorial doubled shop.tal:38 p l s e rp r7 $a sc: ud: \
        0 1 -1 15 65535 0x7fffffffffffffff \"é\" [1] [-32768] [0x7fffffffffffffff] .size .price .name .<0:7> .<15> \
        @ * . - + << / = = = if cpu line locals ( ) , '<<' '/' $len( $max( interrupt";
    let pick =
        |words: &'static str| prop::sample::select(words.split_whitespace().collect::<Vec<_>>());
    let line = (pick(commands), prop::collection::vec(pick(operands), 0..5));
    let line = line.prop_map(|(command, operands)| format!("{command} {}", operands.join(" ")));
    let image = std::sync::Arc::new(
        t16_tal::build_text("shop.tal", include_str!("shop.tal")).unwrap().image,
    );
    proptest!(ProptestConfig { failure_persistence: None, ..ProptestConfig::default() }, |(lines in prop::collection::vec(line, 300))| {
        let mut session = Session::new(Machine::bare(image.clone(), 2), Engine::Fast);
        session.end_at(Time::from_ms(1));
        for line in ["step 70"].into_iter().chain(lines.iter().map(String::as_str)) {
            if let Ok(Some(command)) = Command::parse(line) {
                let refusal = session.execute(&command, &mut Deaf).err();
                prop_assert!(refusal.is_none_or(|error| !error.to_string().is_empty()));
            }
        }
    });
}
