//! Damaged sources get errors, never a panic; and the compiler's model of the CPU is the CPU's.

use std::path::Path;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use t16_isa::{Format, INSTRUCTIONS, Op};
use t16_tal::build_text;

use crate::cases::all_cases;
use crate::support::shown;

/// Drops, repeats or replaces a few of a source's words and signs.
fn damage(source: &str, random: &mut ChaCha8Rng) -> String {
    const EXTRAS: [&str; 12] =
        ["-32768", "32767", "0", "@", ".", "'", "\"", "\n?", "é", "[-1]", "1F", "1D"];
    let mut parts: Vec<&str> = source
        .split_inclusive(|c: char| !c.is_alphanumeric())
        .flat_map(|part| {
            let (word, sign) = part.split_at(part.floor_char_boundary(part.len() - 1));
            [word, sign]
        })
        .filter(|part| !part.is_empty())
        .collect();
    for _ in 0..random.random_range(1..3) {
        let (at, other) =
            (random.random_range(0..parts.len()), random.random_range(0..parts.len()));
        match random.random_range(0..5) {
            0 => parts[at] = "",
            1 => parts.insert(at, parts[other]),
            2 => parts[at] = EXTRAS[other % EXTRAS.len()],
            _ => parts[at] = parts[other],
        }
    }
    parts.concat()
}

/// `TAL_SEEDS=1000` tries more of each.
#[test]
fn damaged_sources_never_panic() {
    let rounds = std::env::var("TAL_SEEDS").map_or(8, |count| count.parse().unwrap());
    let assembly =
        t16_text::read_text(&Path::new(env!("CARGO_MANIFEST_DIR")).join("../docs/assembler.md"))
            .unwrap();
    let example = assembly.split("```").find_map(|block| block.strip_prefix("asm")).unwrap();
    // The case that expands to the limit takes too long to repeat.
    let cases = all_cases().into_iter().filter(|(_, source)| !source.contains("the limit\n"));
    let mut sources: Vec<_> = cases.map(|(_, source)| ("damaged.tal", source)).collect();
    sources.extend(vec![("damaged.asm", example.to_string()); 50]);
    let (mut random, mut refused) = (ChaCha8Rng::seed_from_u64(0), 0);
    for (name, source) in sources.iter().cycle().take(rounds * sources.len()) {
        let damaged = damage(source, &mut random);
        let said = std::panic::catch_unwind(|| match build_text(name, &damaged) {
            Ok(built) => built.warnings.to_string() + &built.listing(),
            Err(diagnostics) => diagnostics.to_string(),
        });
        refused += usize::from(said.unwrap_or_else(|_| panic!("{damaged}")).starts_with("error"));
    }
    assert!(refused > sources.len(), "only {refused} were refused");
}

/// If the compiler's count of registers were wrong after an instruction, a call would save the wrong
/// ones, and RP would be somewhere else after it.
#[test]
fn the_compiler_follows_rp_through_every_plain_instruction() {
    use Op::*;
    let leaves_or_stops =
        [Setl, Sets, Sete, Setp, Bfi, Dpcl, Ixit, Bpt, Sfrz, Halt, Bike, Ssw, Send, Smap];
    for row in INSTRUCTIONS
        .iter()
        .filter(|row| row.format == Format::Plain && !leaves_or_stops.contains(&row.op))
    {
        let with_operands = |count: usize| {
            let (operands, name) = ("LDI 0; ".repeat(count), row.name());
            let body = format!("CODE ({operands}{name}); CALL nothing; CODE (RDE; ANRI 7; SSW)");
            let direct = format!("CODE ({operands}{name}; RDE; ANRI 7; SSW)");
            [body, direct].map(|body| {
                let source = format!(
                    "INT pad[0:9]; PROC nothing; BEGIN END; PROC m MAIN; BEGIN INT l; {body} END;"
                );
                build_text("a.tal", &source).ok().map(|built| shown(built.image).unwrap())
            })
        };
        let fitting = (0..=8).map(with_operands).find(|[saved, _]| saved.is_some());
        let [saved, direct] = fitting.unwrap_or_else(|| panic!("{} never fits", row.name()));
        assert_eq!(saved, direct, "{}", row.name());
    }
}
