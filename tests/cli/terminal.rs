//! The prompt and the console on a pseudo-terminal.

use std::process::Command;

use rexpect::session::{PtySession, spawn_command};

use crate::console::parrot;
use crate::support::Folder;

const PATIENCE_MS: u64 = 60_000;
const PROMPT: &str = "(t16 0.0) ";

/// Runs t16 from a shell, which then says whether the terminal's settings are as they were.
fn open(folder: &Folder, arguments: &str) -> PtySession {
    let script = format!(
        "trap : INT; before=$(stty -g); sh -c 'echo $$ > pid; exec \"$T16\" {arguments}'; \
         status=$?; [ $before = $(stty -g) ] && echo restored, status $status"
    );
    let mut shell = Command::new("sh");
    shell.args(["-c", &script]).current_dir(folder.path("")).env("TERM", "xterm");
    shell.env("T16", env!("CARGO_BIN_EXE_t16"));
    spawn_command(shell, Some(PATIENCE_MS)).unwrap()
}

/// Strikes keys, and waits for each answer in turn.
fn strike(terminal: &mut PtySession, keys: &str, answers: &[&str]) {
    terminal.send(keys).and_then(|_| terminal.flush()).unwrap();
    for answer in answers {
        terminal.exp_string(answer).unwrap();
    }
}

#[test]
fn the_prompt_completes_forgives_and_yields_to_ctrl_c() {
    let folder = parrot();
    let terminal = &mut open(&folder, "debug parrot.asm");
    strike(terminal, "", &[PROMPT]);
    strike(terminal, "bre\t aga\t\r", &["breakpoint 1 (again)", PROMPT]);
    strike(terminal, "bogus\r", &["unknown command", PROMPT]);
    strike(terminal, "step\r", &["<start+1>", PROMPT]);
    strike(terminal, "\r", &["breakpoint 1 on", PROMPT]);
    strike(terminal, "type \"x\"\r", &["\n", PROMPT]);
    strike(terminal, "delete\r", &["\n", PROMPT]);
    strike(terminal, "continue\r", &["ok"]);
    strike(terminal, "q", &["q"]);
    strike(terminal, "\x03", &["interrupted", PROMPT]);
    strike(terminal, "\x04", &["restored, status 0"]);
}

#[test]
fn the_escape_key_leads_from_a_run_to_the_prompt_and_back() {
    let folder = parrot();
    let terminal = &mut open(&folder, "run parrot.asm --at \"0 type \\\"x\\\"\"");
    strike(terminal, "", &["ok"]);
    strike(terminal, "\x1d", &[PROMPT]);
    strike(terminal, "type \"y\"\r", &["\n", PROMPT]);
    strike(terminal, "continue\r", &["ok"]);
    strike(terminal, "\x1d", &["interrupted", PROMPT]);
    strike(terminal, "quit\r", &["restored, status 0"]);
}

#[test]
fn keys_are_replayed_and_ctrl_c_stops_a_search_of_the_past() {
    let folder = Folder::new();
    let terminal = &mut open(&folder, "run --full-speed");
    strike(terminal, "", &["\n:"]);
    strike(terminal, "who\r", &["255,255"]);
    strike(terminal, "\x1d", &[PROMPT]);
    strike(terminal, "goto 0\r", &["[0ns", PROMPT]);
    strike(terminal, "expect \"255,255\" 4m\r", &["\n", PROMPT]);
    strike(terminal, "goto 5m\r", &["[300s", PROMPT]);
    strike(terminal, "watch r0 if 0\r", &["watchpoint 1", PROMPT]);
    // Pasted lines are obeyed together, so the search has begun when the first has answered.
    strike(terminal, "\x1b[200~print 12345 + 1\nreverse-continue\x1b[201~\r", &["12346"]);
    strike(terminal, "\x03", &["interrupted\r\n[300s", PROMPT]);
    strike(terminal, "quit\r", &["restored, status 0"]);
}

/// In the tour, what follows a prompt is typed, and any other line must be printed.
#[test]
fn the_tour_in_the_readme_goes_as_it_is_shown() {
    let tour = include_str!("../../README.md").split("```tour").nth(1).unwrap();
    let mut lines = tour.split_once("```").unwrap().0.trim().lines();
    let arguments = lines.next().unwrap().strip_prefix("$ t16 ").unwrap();
    let folder = Folder::new();
    let terminal = &mut open(&folder, &format!("{arguments} --full-speed"));
    for line in lines {
        let typed = |prompt| Some((prompt, line.strip_prefix(prompt)?));
        match [PROMPT, "HOTEL> ", ":"].into_iter().find_map(typed) {
            Some((prompt, keys)) => {
                strike(terminal, "", &[prompt]);
                match keys {
                    "<Ctrl-]>" => strike(terminal, "\x1d", &[]),
                    _ => strike(terminal, &format!("{keys}\r"), &["\n"]),
                }
            }
            None => strike(terminal, "", &[line]),
        }
    }
    strike(terminal, "", &["restored, status 0"]);
}

#[test]
fn keys_need_no_return_and_every_exit_restores_the_terminal() {
    let folder = parrot();
    for (end, status) in [("\r\r", 0), ("\x03", 0), ("", 143)] {
        let terminal = &mut open(&folder, "run parrot.asm --at \"0 type \\\"x\\\"\"");
        strike(terminal, "", &["ok"]);
        strike(terminal, "q", &["q"]);
        if end.is_empty() {
            let mut kill = Command::new("sh");
            kill.args(["-c", "kill $(cat pid)"]).current_dir(folder.path("")).status().unwrap();
        }
        strike(terminal, end, &[&format!("restored, status {status}")]);
    }
}
