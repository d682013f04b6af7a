//! From words back to assembly source.

use std::collections::BTreeMap;

use crate::operands::{BLOCK_OPTIONS, Base, Operands};
use crate::{Format, Image, Space, decode};

/// The statement that assembles to `word` at `address`.
pub fn disassemble(word: u16, address: u16) -> String {
    let Some(op) = decode(word) else { return data(word) };
    let instruction = op.instruction();
    let operands = Operands::of(op, word, address);
    let mut parts = Vec::new();
    if let Some(value) = operands.value {
        parts.push(match (operands.base, instruction.format) {
            (Some(Base::G), _) => format!("G+{value}"),
            (Some(Base::Sg), _) => format!("SG+{value}"),
            (Some(Base::L), _) => format!("L+{value}"),
            (Some(Base::LMinus), _) => format!("L-{}", -value),
            (Some(Base::S), _) => format!("S-{}", -value),
            (None, Format::Registers) => format!("{value:03o}"),
            (None, Format::Block | Format::Scan) => {
                let options = BLOCK_OPTIONS.iter().filter(|(_, field, bits)| word & field == *bits);
                options.fold((value & 7).to_string(), |text, (name, ..)| format!("{text},{name}"))
            }
            (None, format) if format.is_relative() => format!("%{value:06o}"),
            (None, _) => value.to_string(),
        });
    }
    parts.extend(operands.indirect.then(|| "I".to_string()));
    parts.extend(operands.index.map(|register| register.to_string()));
    format!("{:4} {}", instruction.name(), parts.join(",")).trim_end().to_string()
}

fn data(word: u16) -> String {
    format!(".word %{word:06o}")
}

/// Source that assembles to the same words and entry point. Names appear as comments, since two
/// files of one image may use the same name.
pub fn disassemble_image(image: &Image) -> String {
    let mut names: BTreeMap<(Space, u16), &str> = BTreeMap::new();
    for label in &image.debug.labels {
        names.entry((label.space, label.address)).or_insert(&label.name);
    }
    let mut text = format!("        .entry %{:06o}\n", image.entry);
    for segment in &image.segments {
        let space = segment.space;
        text += &format!("\n        .space {}\n", space.abbreviation());
        text += &format!("        .org %{:06o}\n", segment.address);
        for (address, &word) in (segment.address..=u16::MAX).zip(&segment.words) {
            if let Some(name) = names.get(&(space, address)) {
                text += &format!("; {}:\n", name.escape_debug());
            }
            let is_data =
                !space.is_code() || image.debug.line_at(space, address).is_some_and(|at| at.data);
            let statement = if is_data { data(word) } else { disassemble(word, address) };
            text += &format!("        {statement:27} ; {address:06o}  {word:06o}");
            let callee = referenced_address(image, space, word, address).filter(|_| !is_data);
            if let Some(name) = callee.and_then(|target| names.get(&(space, target))) {
                text += &format!("  {}", name.escape_debug());
            }
            text.push('\n');
        }
    }
    // A program's stack starts above its last global, even if that has no initial value.
    let last_global = image.program.and_then(|program| program.global_words.checked_sub(1));
    if let Some(last) = last_global.filter(|&last| image.word(Space::UserData, last).is_none()) {
        text += &format!("\n        .space ud\n        .org %{last:06o}\n        .block 1\n");
    }
    text
}

/// The code address that a branch or a PCAL names.
pub fn referenced_address(image: &Image, space: Space, word: u16, address: u16) -> Option<u16> {
    let op = decode(word)?;
    let value = Operands::of(op, word, address).value? as u16;
    match op {
        crate::Op::Pcal => image.word(space, value),
        _ => op.instruction().format.is_relative().then_some(value),
    }
}

#[cfg(test)]
mod tests {
    use super::disassemble;

    #[test]
    fn operands_are_written_as_tandem_wrote_them() {
        for (word, text) in [
            (0o143005, "LOAD G+5,I,7"),
            (0o044703, "STOR L-3"),
            (0o031605, "LDX  SG+5,5"),
            (0o024711, "PUSH 711"),
            (0o013777, "BOX  %000100,7"),
            (0o100777, "LDI  -1"),
            (0o126157, "MOVB 7,DOWN,FROMCODE,TOSYS"),
            (0o000236, "QLD  6"),
            (0o000255, "QDWN 3"),
            (0o000210, "IADD"),
            (0o000270, ".word %000270"),
        ] {
            assert_eq!(disassemble(word, 0o100), text);
        }
    }
}
