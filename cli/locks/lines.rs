//! What came of a scenario's line, as JSON and as text.

use serde_json::{Value, json};
use t16_emu::Time;
use t16_lab::locks::Scenario;
use t16_lab::locks::report::{Event, EventKind, Report};
use t16_lab::locks::scenario::Action;

const FORMAT_VERSION: u32 = 1;
const CALL_COLUMNS: usize = 36;

fn microseconds(time: Time) -> u64 {
    time.as_us_f64().round() as u64
}

pub fn json(scenario: &Scenario, report: &Report) -> String {
    let event = |Event { lock, kind, .. }: &Event| {
        let mut event = json!({"lock": scenario.locks[*lock].name, "event": kind.name()});
        match kind {
            EventKind::Granted(mode, reading) => {
                event["mode"] = json!(mode);
                if let Some(reading) = reading {
                    (event["value"], event["valid"]) = (json!(reading.value), json!(reading.valid));
                }
            }
            EventKind::Cancelled(Some(status)) => event["status"] = json!(status.to_string()),
            _ => {}
        }
        event
    };
    let mut line = json!({
        "line": scenario.lines[report.index].number,
        "status": report.status(),
        "messages": report.messages.len(),
        "elapsed_us": microseconds(report.elapsed()),
        "events": report.events.iter().map(event).collect::<Vec<Value>>(),
        "version": FORMAT_VERSION,
    });
    if let Some(number) = report.returned_during {
        line["returned_during"] = json!(number);
    }
    if !report.output.is_empty() {
        line["output"] = json!(report.output);
    }
    format!("{line}\n")
}

/// Such as `NORMAL, 2 messages, 3.1 ms`. Of a command, only what is of interest.
pub fn summary(scenario: &Scenario, report: &Report) -> String {
    let messages = match report.messages.len() {
        1 => "1 message".into(),
        count => format!("{count} messages"),
    };
    let (status, ms) = (report.status(), report.elapsed().as_us_f64() / 1e3);
    match (&scenario.lines[report.index].action, report.returned_during) {
        (Action::Command(_), _) if report.messages.is_empty() => String::new(),
        (Action::Command(_), _) => messages,
        (_, Some(number)) => format!("{status} during line {number}, {messages}"),
        (_, None) => format!("{status}, {messages}, {ms:.1} ms"),
    }
}

/// Keeps a file's control characters from the user's terminal, and out of XML.
pub fn printable(text: &str) -> String {
    text.replace(|it: char| it.is_control() || matches!(it, '\u{FFFE}' | '\u{FFFF}'), " ")
}

pub fn text(scenario: &Scenario, report: &Report) -> String {
    let line = &scenario.lines[report.index];
    let words = line.text.split_whitespace().collect::<Vec<_>>().join(" ");
    let head = format!("{:3}  {words:CALL_COLUMNS$} {}", line.number, summary(scenario, report));
    let output =
        report.output.lines().filter(|it| !it.trim().is_empty()).map(|it| format!("| {it}"));
    let members = report.memberships.iter().map(|(time, it)| (*time, format!("members {it}")));
    let events = report.events.iter();
    let events =
        events.map(|it| (it.time, format!("{}: {}", scenario.locks[it.lock].name, it.kind)));
    let mut timed: Vec<(Time, String)> = members.chain(events).collect();
    timed.sort_by_key(|(time, _)| *time);
    let details =
        output.chain(timed.into_iter().map(|(_, it)| it)).map(|it| format!("       {it}"));
    [head].into_iter().chain(details).map(|it| printable(it.trim_end()) + "\n").collect()
}
