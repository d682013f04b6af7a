//! The small programs in `tests/cases`, each of which carries what it should do.
//!
//! | Comment | Meaning |
//! |---|---|
//! | `--- title` | Starts a case. One with no MAIN procedure is the body of one |
//! | `--> 1 2` | The next words that the program shows |
//! | `--error text`, `--warning text` | This line draws a message with that text |
//!
//! Any other message fails the case.

use std::fs;
use std::path::Path;

use t16_tal::{Diagnostics, Severity, build_text};

use crate::support::{SHOW, shown};

fn comments<'a>(text: &'a str, mark: &'a str) -> impl Iterator<Item = (u32, &'a str)> {
    (1..)
        .zip(text.lines())
        .filter_map(move |(line, text)| Some((line, text.split_once(mark)?.1.trim())))
}

fn check_messages(source: &str, found: &Diagnostics) -> Result<(), String> {
    for (severity, mark) in [(Severity::Error, "--error "), (Severity::Warning, "--warning ")] {
        let wanted: Vec<_> = comments(source, mark).collect();
        let messages: Vec<_> =
            found.list.iter().filter(|message| message.severity == severity).collect();
        let agree = messages.iter().zip(&wanted).all(|(message, &(line, text))| {
            message.message.contains(text)
                && message.span.is_some_and(|at| found.sources.line(at) == line)
        });
        if !agree || messages.len() != wanted.len() {
            return Err(format!("expected {mark}{wanted:?}, but got:\n{found}"));
        }
    }
    Ok(())
}

/// Judges a program by its own comments.
pub fn check(source: &str) -> Result<(), String> {
    let built = match build_text("case.tal", source) {
        Ok(built) => built,
        Err(diagnostics) => return check_messages(source, &diagnostics),
    };
    check_messages(source, &built.warnings)?;
    let numbers = comments(source, "-->").flat_map(|(_, numbers)| numbers.split_whitespace());
    let wanted: Vec<i16> =
        numbers.map(|text| t16_text::parse_integer(text).unwrap() as i16).collect();
    if wanted.is_empty() && built.warnings.is_empty() {
        return Err("it expects nothing".into());
    }
    let listing = built.listing();
    match shown(built.image) {
        Ok(words) if words == wanted => Ok(()),
        Ok(words) => Err(format!("expected {wanted:?}\n   shown {words:?}\n{listing}")),
        Err(why) => Err(format!("{why}\n{listing}")),
    }
}

fn program(case: &str) -> String {
    match case.contains(" MAIN") {
        true => format!("{SHOW}\n{case}"),
        false => format!("{SHOW} PROC test MAIN; BEGIN\n{case}\nEND;"),
    }
}

/// The title and the whole program of each case.
pub fn all_cases() -> Vec<(String, String)> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cases");
    let mut cases = Vec::new();
    for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        let text = format!("\n{}", t16_text::read_text(&path).unwrap());
        for (title, case) in text.split("\n--- ").skip(1).filter_map(|case| case.split_once('\n')) {
            cases.push((format!("{}: {title}", path.display()), program(case)));
        }
    }
    cases.sort();
    assert!(cases.len() >= 300, "only {} cases were found", cases.len());
    cases
}

#[test]
fn every_case_does_what_its_comments_say() {
    let cases = all_cases();
    let failure =
        |(title, source): &(String, String)| Some(format!("{title}\n{}", check(source).err()?));
    let failures: Vec<String> = cases.iter().filter_map(failure).collect();
    assert!(
        failures.is_empty(),
        "{}\n{} of {} cases failed",
        failures.join("\n\n"),
        failures.len(),
        cases.len()
    );
}

#[test]
fn a_case_whose_comments_are_wrong_fails() {
    assert!(check(&program("show (1); --> 1")).is_ok());
    for wrong in [
        "show (1); --> 2",
        "show (1); show (1); --> 1",
        "show (1);",
        "show (1); --error anything",
        "show (x); --> 1",
        "show (x); --error some other text",
        "show (x);\n--error not declared",
        "show (1); CODE (SFRZ); --> 1",
    ] {
        assert!(check(&program(wrong)).is_err(), "{wrong}");
    }
}
