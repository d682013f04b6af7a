//! Source beside the words that it became.

use std::collections::BTreeMap;

use t16_isa::debug_info::Line;
use t16_isa::{Image, decode_table, disassemble, referenced_address};

/// A run of data is cut short after this many words.
const MOST_DATA_WORDS: u16 = 8;
/// The column at which source text starts.
const SOURCE_COLUMN: usize = 50;

/// Lists an image in order of address: each source line, then its words with their cycles.
pub fn listing(image: &Image) -> String {
    let debug = &image.debug;
    let texts: Vec<Vec<&str>> =
        debug.files.iter().map(|file| file.text.lines().collect()).collect();
    let mut shown: Vec<Vec<bool>> = texts.iter().map(|text| vec![false; text.len() + 2]).collect();
    debug.lines.iter().for_each(|at| shown[at.file as usize][at.line as usize] = true);
    let names: BTreeMap<_, _> = debug
        .labels
        .iter()
        .rev()
        .map(|label| ((label.space, label.address), &label.name))
        .collect();

    let mut listing = format!("{:SOURCE_COLUMN$} line  source\n", "address    word  cycles");
    let mut lines: Vec<&Line> = debug.lines.iter().collect();
    lines.sort_by_key(|line| std::cmp::Reverse(line.space));
    let mut previous: Option<&Line> = None;
    for line in lines {
        let (file, number) = (line.file as usize, line.line as usize);
        if previous.is_none_or(|last| (last.space, last.file) != (line.space, line.file)) {
            listing += &format!("\n{}, in {}\n", debug.files[file].name, line.space);
        }
        let mut row = |code: &str, number: Option<usize>| {
            let source = |n: usize| format!("{n:5}  {}", texts[file].get(n - 1).unwrap_or(&""));
            let source = number.map(source).unwrap_or_default();
            listing += format!("{code:SOURCE_COLUMN$}{source}").trim_end();
            listing.push('\n');
        };
        // Comments and declarations appear once, above the first code that follows them.
        let unseen = (1..number).rev().take_while(|&above| !shown[file][above]).count();
        shown[file][number - unseen..number].fill(true);
        (number - unseen..number).for_each(|above| row("", Some(above)));
        let is_new = previous.is_none_or(|last| (last.file, last.line) != (line.file, line.line));
        let count = if line.data { line.words.min(MOST_DATA_WORDS) } else { line.words };
        for address in (line.address..=u16::MAX).take(count.into()) {
            let word = image.word(line.space, address).unwrap_or(0);
            let mut code = format!(" {address:06o}  {word:06o}");
            if !line.data {
                let cycles = decode_table()[usize::from(word)].cycles;
                code += &format!("  {cycles:3}  {}", disassemble(word, address));
                let target = referenced_address(image, line.space, word, address);
                if let Some(name) = target.and_then(|target| names.get(&(line.space, target))) {
                    code += &format!(" ({name})");
                }
            }
            row(&code, (is_new && address == line.address).then_some(number));
        }
        if count < line.words {
            row(&format!(" and {} more words", line.words - count), None);
        }
        previous = Some(line);
    }
    listing
}
