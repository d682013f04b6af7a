//! The table in `docs/instructions.md` comes from the instruction table.

use std::path::Path;
use std::{env, fs};

use t16_isa::{INSTRUCTIONS, Instruction};

const HEADING: &str = "## The instructions\n\n\
    | Name | Operands | Code | Cycles | Flags | Source | Effect |\n|---|---|---|---|---|---|---|\n";

fn row(instruction: &Instruction) -> String {
    let Instruction { base, flags, effect, provenance, .. } = instruction;
    let name = instruction.name() + if instruction.privileged { " (priv)" } else { "" };
    let operands = match instruction.format.syntax() {
        "" => String::new(),
        syntax => format!("`{syntax}`"),
    };
    let (cycles, source) = (instruction.cycles(), format!("{provenance:?}").to_lowercase());
    format!("| {name} | {operands} | {base:06o} | {cycles} | {flags} | {source} | {effect} |\n")
}

#[test]
fn the_page_matches_the_table() {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../docs/instructions.md");
    let page = t16_text::read_text(&path).unwrap();
    let (prose, _) = page.split_once("## The instructions").unwrap();
    let wanted = prose.to_string() + HEADING + &INSTRUCTIONS.iter().map(row).collect::<String>();
    if env::var_os("UPDATE_DOCS").is_some() {
        fs::write(&path, &wanted).unwrap();
    } else {
        assert!(page == wanted, "the page is stale: run UPDATE_DOCS=1 cargo test -p t16-isa");
    }
}
