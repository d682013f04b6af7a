//! Runs the `console` blocks of the README and the manual, each page in a folder of its own.
//!
//! `$ cat FILE` creates the file with the lines that follow. `$ t16 ...` must print the lines that
//! follow, where `...` stands for any text in a line or, alone, for any lines. It must succeed
//! unless one of them starts with `t16: `. Lines that start with the debugger's prompt are its input.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use crate::support::Folder;

const PROMPT: &str = "(t16 ";
const BANNER: &str = "`help` lists the commands. Ctrl-C stops a run.";

fn line_matches(pattern: &str, line: &str) -> bool {
    let Some((start, rest)) = pattern.split_once("...") else { return pattern == line.trim_end() };
    line.strip_prefix(start).is_some_and(|line| {
        (0..=line.len()).any(|at| line.get(at..).is_some_and(|line| line_matches(rest, line)))
    })
}

fn lines_match(patterns: &[&str], lines: &[&str]) -> bool {
    match (patterns, lines) {
        (["...", rest @ ..], _) => (0..=lines.len()).any(|at| lines_match(rest, &lines[at..])),
        ([pattern, patterns @ ..], [line, lines @ ..]) => {
            line_matches(pattern, line) && lines_match(patterns, lines)
        }
        _ => patterns.is_empty() && lines.is_empty(),
    }
}

/// Runs one example, and describes how it differs from the page.
fn check(folder: &Folder, command: &str, shown: &[&str]) -> Option<String> {
    if let Some(name) = command.strip_prefix("cat ") {
        folder.write(name, shown.join("\n") + "\n");
        return None;
    }
    let line = command.strip_prefix("t16 ").unwrap_or_else(|| panic!("cannot run `{command}`"));
    let (line, redirected) = line.split_once(" > ").map_or((line, None), |(a, b)| (a, Some(b)));
    let (typed, expected): (Vec<&str>, Vec<&str>) =
        shown.iter().filter(|line| **line != BANNER).partition(|line| line.starts_with(PROMPT));
    // The prompt opens by saying where the CPU is, which is what `cpu` does.
    let commands = typed.iter().filter_map(|line| Some(line.split_once(") ")?.1));
    let commands = shown.contains(&BANNER).then_some("cpu").into_iter().chain(commands);
    folder.write("input", commands.collect::<Vec<_>>().join("\n"));

    let screen = File::create(folder.path("screen")).unwrap();
    let stdout = redirected.map_or(screen.try_clone(), |name| File::create(folder.path(name)));
    let mut t16 = folder.command(line);
    t16.stdin(File::open(folder.path("input")).unwrap()).stdout(stdout.unwrap()).stderr(screen);
    let succeeded = t16.status().unwrap().success();
    let printed = String::from_utf8(folder.read("screen")).unwrap();
    let should_succeed = !expected.iter().any(|line| line.starts_with("t16: "));
    let right = lines_match(&expected, &printed.lines().collect::<Vec<_>>());
    (!right || succeeded != should_succeed).then(|| format!("$ {command}\n{printed}"))
}

/// The pages name the programs of `examples/` as a checkout has them.
fn folder_with_examples() -> Folder {
    let folder = Folder::new();
    fs::create_dir(folder.path("examples")).unwrap();
    for entry in fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("examples")).unwrap() {
        let entry = entry.unwrap();
        fs::copy(entry.path(), folder.path("examples").join(entry.file_name())).unwrap();
    }
    folder
}

fn pages() -> Vec<PathBuf> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let mut pages: Vec<_> =
        fs::read_dir(root.join("docs")).unwrap().map(|it| it.unwrap().path()).collect();
    pages.retain(|page| page.extension().is_some_and(|extension| extension == "md"));
    pages.push(root.join("README.md"));
    pages
}

#[test]
fn every_example_prints_what_its_page_shows() {
    let (mut examples, mut wrong) = (0, Vec::new());
    for page in pages() {
        let (text, folder) = (fs::read_to_string(&page).unwrap(), folder_with_examples());
        for block in text.split("```console").skip(1) {
            for example in block.split_once("```").unwrap().0.split("\n$ ").skip(1) {
                let lines: Vec<&str> = example.lines().collect();
                let difference = check(&folder, lines[0], &lines[1..]);
                wrong.extend(difference.map(|it| format!("{}:\n{it}", page.display())));
                examples += 1;
            }
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
    assert!(examples >= 10);
}

#[test]
fn every_link_leads_to_a_page_and_a_heading() {
    let anchor = |heading: &str| -> String {
        let kept = heading.chars().filter(|it| it.is_alphanumeric() || " -_".contains(*it));
        kept.collect::<String>().trim().replace(' ', "-").to_lowercase()
    };
    let mut broken = Vec::new();
    for page in pages() {
        for rest in fs::read_to_string(&page).unwrap().split("](").skip(1) {
            if rest.starts_with("https://") {
                continue;
            }
            let link = rest.split(')').next().unwrap();
            let (file, wanted) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let has_it = |text: String| {
                let mut headings = text.lines().filter(|line| line.starts_with('#'));
                wanted.is_empty() || headings.any(|heading| anchor(heading) == wanted)
            };
            if !fs::read_to_string(target).is_ok_and(has_it) {
                broken.push(format!("{}: {link}", page.display()));
            }
        }
    }
    assert!(broken.is_empty(), "{}", broken.join("\n"));
}

#[test]
fn the_manual_names_every_page_and_every_command() {
    let (readme, debugger) =
        (include_str!("../../README.md"), include_str!("../../docs/debugger.md"));
    for page in pages().iter().map(|page| page.file_name().unwrap().to_str().unwrap()) {
        assert!(page == "README.md" || readme.contains(&format!("(docs/{page})")), "{page}");
    }
    let topics = t16_debugger::syntax::Topic::names().map(|topic| format!("info {topic}"));
    for name in t16_debugger::syntax::command_names().map(String::from).chain(topics) {
        assert!(debugger.contains(&format!("`{name}")), "{name}");
    }
}
