//! `t16 locks`, and the lock manager as scenarios and campaigns find it.

mod command;
mod faults;
mod memory;
mod model;
mod random;

use serde_json::Value;

use crate::support::Folder;

#[derive(Debug)]
pub struct Played {
    status: String,
    messages: u64,
    /// Such as `a granted PR 'v1'`, sorted.
    events: Vec<String>,
}

#[track_caller]
fn play(options: &str, scenario: &str) -> Vec<Played> {
    let ran = Folder::with("s", scenario).run(&format!("locks s --json {options}")).succeeds();
    let text = |value: &Value| value.as_str().unwrap_or_default().to_string();
    let event = |event: &Value| {
        let value = match event["valid"].as_bool() {
            Some(true) => format!("'{}'", text(&event["value"])),
            Some(false) => "invalid".into(),
            None => String::new(),
        };
        [text(&event["lock"]), text(&event["event"]), text(&event["mode"]), value]
            .join(" ")
            .trim()
            .into()
    };
    let played = |line: &str| {
        let line: Value = serde_json::from_str(line).unwrap();
        let mut events: Vec<String> =
            line["events"].as_array().unwrap().iter().map(event).collect();
        events.sort();
        Played {
            status: text(&line["status"]),
            messages: line["messages"].as_u64().unwrap(),
            events,
        }
    };
    ran.stdout.lines().map(played).collect()
}

/// Each line's comment gives its status unless that is NORMAL, and its events in sorted order. `|`
/// parts other outcomes that are as good.
#[track_caller]
fn check(options: &str, scenario: &str) -> Vec<Played> {
    let lines: Vec<&str> = scenario.lines().filter(|line| !line.trim().is_empty()).collect();
    let played = play(options, scenario);
    assert_eq!(played.len(), lines.len());
    for (line, Played { status, events, .. }) in lines.iter().zip(&played) {
        let outcome = [status].into_iter().filter(|it| *it != "NORMAL").chain(events);
        let outcome = outcome.cloned().collect::<Vec<_>>().join(", ");
        let expected = line.split_once('#').unwrap_or_default().1;
        assert!(
            expected.split('|').any(|it| it.trim() == outcome),
            "`{}` gave: {outcome}",
            line.trim()
        );
    }
    played
}
