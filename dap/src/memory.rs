//! Memory as bytes, and as instructions.

use std::fmt;

use base64::prelude::{BASE64_STANDARD, Engine};
use serde::Deserialize;
use serde_json::{Value, json};
use t16_debugger::inspect::{Address, View};
use t16_debugger::views::code;
use t16_emu::CpuId;
use t16_isa::Space;

use crate::server::{Sequel, Server};
use crate::stack::{Call, cpu_of_thread, thread_of};
use crate::wire::Answer;

const SPACE_BYTES: i64 = 1 << 17;
/// Where the space and the thread lie in a reference. Each has hex digits of its own.
const SPACE_SHIFT: u32 = 20;
const THREAD_SHIFT: u32 = 24;
const MOST_INSTRUCTIONS: usize = 1 << 16;

/// A byte of one space of one CPU, or beyond an end of that space. Editors do sums with memory
/// references, so it is written as one number.
#[derive(Clone, Copy)]
pub struct Spot {
    pub cpu: CpuId,
    space: Space,
    byte: i64,
}

impl Spot {
    pub fn of(cpu: CpuId, at: Address) -> Spot {
        Spot { cpu, space: at.space, byte: 2 * i64::from(at.word) }
    }

    pub fn parse(reference: &str, offset: i64) -> Result<Spot, String> {
        let spot = || {
            let number = u64::try_from(t16_text::parse_integer(reference).ok()?).ok()?;
            let cpu = cpu_of_thread((number >> THREAD_SHIFT).try_into().ok()?).ok()?;
            let space = *Space::ALL.get((number >> SPACE_SHIFT & 0xf) as usize)?;
            Some(Spot { cpu, space, byte: (number & ((1 << SPACE_SHIFT) - 1)) as i64 }.plus(offset))
        };
        spot().ok_or_else(|| format!("`{reference}` is no memory reference"))
    }

    fn plus(self, bytes: i64) -> Spot {
        Spot { byte: self.byte.saturating_add(bytes), ..self }
    }

    pub fn word(self) -> Result<Address, String> {
        match self.byte {
            0..SPACE_BYTES => Ok(Address { space: self.space, word: (self.byte / 2) as u16 }),
            _ => Err("that is beyond the 64K words of the space".into()),
        }
    }

    fn read(self, view: View) -> Option<u8> {
        Some(view.peek(self.word().ok()?).ok()?.to_be_bytes()[self.byte as usize % 2])
    }
}

impl fmt::Display for Spot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let base = i64::from(thread_of(self.cpu)) << THREAD_SHIFT
            | (self.space.number() as i64) << SPACE_SHIFT;
        write!(f, "0x{:08X}", base.saturating_add(self.byte).max(0))
    }
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Read {
    memory_reference: String,
    #[serde(default)]
    offset: i64,
    count: u32,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Write {
    memory_reference: String,
    #[serde(default)]
    offset: i64,
    data: String,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Disassemble {
    memory_reference: String,
    #[serde(default)]
    offset: i64,
    #[serde(default)]
    instruction_offset: i32,
    instruction_count: usize,
}

impl Server<'_> {
    pub fn read_memory(&mut self, asked: Read) -> Answer {
        let from = Spot::parse(&asked.memory_reference, asked.offset)?;
        let (view, count) = (self.view(from.cpu)?, i64::from(asked.count));
        let bytes: Vec<u8> = (0..count).map_while(|at| from.plus(at).read(view)).collect();
        // The editor asks again after what cannot be read, which may be only one absent page.
        let readable = (from.byte.max(0)..SPACE_BYTES)
            .skip(bytes.len())
            .find(|&byte| Spot { byte, ..from }.read(view).is_some());
        let end = readable.map_or(count, |byte| byte.saturating_sub(from.byte).min(count));
        Ok(json!({
            "address": from.to_string(),
            "data": BASE64_STANDARD.encode(&bytes),
            "unreadableBytes": end - bytes.len() as i64,
        }))
    }

    /// Writes all the bytes, or none.
    pub fn write_memory(&mut self, asked: Write) -> Answer {
        let from = Spot::parse(&asked.memory_reference, asked.offset)?;
        let bytes = BASE64_STANDARD
            .decode(&asked.data)
            .map_err(|it| format!("`data` is not base64: {it}"))?;
        let view = self.view(from.cpu)?;
        let mut words: Vec<(Address, [u8; 2])> = Vec::new();
        for (spot, &byte) in (0..).map(|at| from.plus(at)).zip(&bytes) {
            let at = spot.word()?;
            let unfinished = words.pop_if(|(last, _)| *last == at);
            let mut word = unfinished.map_or(view.peek(at)?.to_be_bytes(), |(_, word)| word);
            word[spot.byte as usize % 2] = byte;
            words.push((at, word));
        }
        for (at, word) in words {
            let line = format!("set {at} = {}", u16::from_be_bytes(word));
            self.execute_in(Call { cpu: from.cpu, depth: 0 }, &line)?;
        }
        self.sequel = Sequel::Changed;
        Ok(json!({"bytesWritten": bytes.len()}))
    }

    /// Gives as many as were asked for, with a place-holder where there is no word.
    pub fn disassemble(&mut self, asked: Disassemble) -> Answer {
        if asked.instruction_count > MOST_INSTRUCTIONS {
            return Err(format!("a space holds only {MOST_INSTRUCTIONS} instructions"));
        }
        let from = Spot::parse(&asked.memory_reference, asked.offset & !1)?;
        let view = self.view(from.cpu)?;
        let describe = |index: usize| {
            let spot = from.plus(2 * (i64::from(asked.instruction_offset) + index as i64));
            self.instruction(view, spot).unwrap_or_else(|_| {
                json!({"address": spot.to_string(), "instruction": "??", "presentationHint": "invalid"})
            })
        };
        Ok(json!({"instructions": (0..asked.instruction_count).map(describe).collect::<Vec<_>>()}))
    }

    fn instruction(&self, view: View, spot: Spot) -> Result<Value, String> {
        let at = spot.word()?;
        let [high, low] = view.peek(at)?.to_be_bytes();
        let mut described = json!({
            "address": spot.to_string(),
            "instructionBytes": format!("{high:02X} {low:02X}"),
            "instruction": code::instruction(view, at)?,
        });
        let label = view.symbols.of(at.space).label_before(at.space, at.word);
        if let Some(label) = label.filter(|label| label.address == at.word) {
            described["symbol"] = label.name.as_str().into();
        }
        if let Some((source, line)) = self.sources.place(view.symbols, at) {
            described["location"] = source;
            described["line"] = (line - self.editor.line_offset()).into();
        }
        Ok(described)
    }
}
