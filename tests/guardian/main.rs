//! Runs each TAL program of this folder under Guardian, with `t16 run --exec`.
//!
//! A program carries what it expects. `!$ OPTIONS` gives options, split as a shell would at single
//! quotes. `!> TEXT` is a line of the console after the greeting; `*` in it matches the rest of the
//! line, and a first line of `...` matches any lines. `!? STATUS TEXT` is an exit status other than 0, and a part of standard error.
//! With `!& MACHINE` it must do the same there, in place of the machine that is its first option.

#[path = "../cli/arguments.rs"]
mod arguments;

use std::fs;
use std::path::Path;

use assert_cmd::cargo::cargo_bin_cmd;

fn marked<'a>(source: &'a str, mark: &'a str) -> impl Iterator<Item = &'a str> {
    source.lines().filter_map(move |line| Some(line.split_once(mark)?.1.trim()))
}

fn check(program: &Path) -> Result<(), String> {
    let source = fs::read_to_string(program).unwrap();
    let options: Vec<&str> = marked(&source, "!$ ").flat_map(arguments::arguments).collect();
    let elsewhere = marked(&source, "!& ").map(|machine| [&[machine], &options[1..]].concat());
    elsewhere.chain([options.clone()]).try_for_each(|options| check_run(program, &source, options))
}

fn check_run(program: &Path, source: &str, mut options: Vec<&str>) -> Result<(), String> {
    let mut command = cargo_bin_cmd!("t16");
    if !options.contains(&"--for") {
        options.extend(["--for", "10m"]);
    }
    let output = command.args(["run", "--exec"]).arg(program).args(&options).output().unwrap();
    let [console, errors] =
        [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));

    let (status, complaint) =
        marked(source, "!? ").next().and_then(|it| it.split_once(' ')).unwrap_or(("0", ""));
    let mut expected: Vec<&str> = marked(source, "!> ").collect();
    let mut printed: Vec<&str> = console.lines().skip(1).map(str::trim_end).collect();
    if expected.first() == Some(&"...") {
        expected.remove(0);
        printed.drain(..printed.len().saturating_sub(expected.len()));
    }
    let matches = |(line, pattern): (&&str, &&str)| match pattern.split_once('*') {
        Some((start, _)) => line.starts_with(start),
        None => line == pattern,
    };
    let as_expected = (!expected.is_empty() || !complaint.is_empty())
        && printed.len() == expected.len()
        && printed.iter().zip(&expected).all(matches)
        && output.status.code() == status.parse().ok()
        && errors.contains(complaint);
    if as_expected {
        return Ok(());
    }
    Err(format!(
        "{} {options:?}: {}\n{console}{errors}--- expected:\n{}\n",
        program.display(),
        output.status,
        expected.join("\n")
    ))
}

#[test]
fn each_program_prints_what_it_expects() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/guardian");
    let only = std::env::var("T16_PROGRAM").unwrap_or_default();
    let mut programs: Vec<_> =
        fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
    programs.retain(|path| {
        path.extension() == Some("tal".as_ref()) && path.to_string_lossy().contains(&only)
    });
    programs.sort();
    assert!(!programs.is_empty());
    let failures: Vec<String> =
        programs.iter().filter_map(|program| check(program).err()).collect();
    assert!(failures.is_empty(), "\n{}", failures.join("\n"));
}
