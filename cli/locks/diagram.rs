//! A scenario as a sequence diagram: a lifeline for each node that takes part, a band for each line,
//! an arrow for each message, and a note for each event. Time runs down, and is not to scale.

use std::collections::BTreeSet;

use t16_emu::Time;
use t16_lab::locks::Scenario;
use t16_lab::locks::report::{EventKind, Report};
use t16_lab::locks::scenario::Action;

use super::lines::{printable, summary};
use crate::reproduce::html::escape;

const LANE: usize = 230;
const ROW: usize = 26;
/// For the times.
const MARGIN: usize = 80;
const HEAD: usize = 84;
const LEAST_WIDTH: usize = 640;
/// A rebuild may send thousands.
const MOST_ARROWS_A_LINE: usize = 40;
/// About the mean width of a letter.
const LETTER: usize = 7;
const NOTE_LETTERS: usize = LANE / LETTER - 2;

const STYLE: &str = "<style>text{font:13px sans-serif;fill:#111}.title{font-size:19px}\
    .call{font-weight:bold}.faint{fill:#555;font-size:12px}</style>";
const BAND: &str = "#ECECEC";
const ARROW: &str = "#0072B2";
const GRANT: &str = "#CFE8F9";
const TROUBLE: &str = "#FBDFA2";

enum Mark {
    Arrow { from: usize, to: usize, label: String },
    Note { node: usize, text: String, fill: &'static str },
    Remark(String),
}

struct Canvas {
    nodes: Vec<usize>,
    width: usize,
    /// The middle of the last row.
    y: usize,
    body: String,
}

pub fn draw(scenario: &Scenario, reports: &[Report]) -> String {
    let ends = reports.iter().flat_map(|it| &it.messages).flat_map(|it| [it.from, it.to]);
    let callers = scenario.lines.iter().filter_map(|line| match &line.action {
        Action::Call(process, _) => Some(process.node),
        Action::Command(_) => None,
    });
    let nodes: Vec<usize> = ends.chain(callers).collect::<BTreeSet<_>>().into_iter().collect();
    let width = LEAST_WIDTH.max(MARGIN + LANE * nodes.len() + 10);
    let mut canvas = Canvas { nodes, width, y: HEAD - ROW / 2, body: String::new() };
    for report in reports {
        let line = &scenario.lines[report.index];
        canvas.band(&format!("{}  {}", line.number, line.text), &summary(scenario, report));
        for (time, mark) in marks(scenario, report) {
            canvas.mark(time.max(report.began) - report.began, &mark);
        }
    }
    canvas.finish(&scenario.name)
}

fn marks(scenario: &Scenario, report: &Report) -> Vec<(Time, Mark)> {
    let (shown, rest) = report.messages.split_at(report.messages.len().min(MOST_ARROWS_A_LINE));
    let arrows = shown
        .iter()
        .map(|it| (it.time, Mark::Arrow { from: it.from, to: it.to, label: it.label.clone() }));
    let more =
        rest.first().map(|it| (it.time, Mark::Remark(format!("{} more messages", rest.len()))));
    let members = report.memberships.iter();
    let members = members.map(|(time, it)| (*time, Mark::Remark(format!("the members are {it}"))));
    let notes = report.events.iter().map(|event| {
        let lock = &scenario.locks[event.lock];
        let fill = if matches!(event.kind, EventKind::Granted(..)) { GRANT } else { TROUBLE };
        let text = format!("{}: {}", lock.name, event.kind);
        (event.time, Mark::Note { node: lock.process.node, text, fill })
    });
    let mut marks: Vec<(Time, Mark)> = arrows.chain(more).chain(members).chain(notes).collect();
    marks.sort_by_key(|(time, _)| *time);
    marks
}

fn shortened(text: &str, letters: usize) -> String {
    let cut = text.char_indices().nth(letters);
    cut.map_or(text.into(), |(at, _)| format!("{}…", &text[..at]))
}

impl Canvas {
    fn x(&self, node: usize) -> usize {
        MARGIN + LANE / 2 + LANE * self.nodes.partition_point(|&other| other < node)
    }

    fn text(&mut self, x: usize, y: usize, anchor: &str, class: &str, text: &str) {
        let (y, text) = (y + 4, escape(&printable(text)));
        self.body += &format!(
            "<text x=\"{x}\" y=\"{y}\" text-anchor=\"{anchor}\" class=\"{class}\">{text}</text>\n"
        );
    }

    fn strip(&mut self, left: usize, y: usize, width: usize, fill: &str) {
        let top = y - 10;
        self.body += &format!(
            "<rect x=\"{left}\" y=\"{top}\" width=\"{width}\" height=\"20\" rx=\"3\" fill=\"{fill}\"/>\n"
        );
    }

    fn boxed(&mut self, x: usize, y: usize, fill: &str, text: &str) {
        let width = LETTER * text.chars().count() + 14;
        self.strip(x.saturating_sub(width / 2), y, width, fill);
        self.text(x, y, "middle", "note", text);
    }

    fn band(&mut self, call: &str, summary: &str) {
        self.y += ROW + 6;
        self.strip(6, self.y, self.width - 12, BAND);
        let room = (self.width - 40).saturating_sub(LETTER * summary.len()) / (LETTER + 1);
        self.text(14, self.y, "start", "call", &shortened(call, room));
        self.text(self.width - 14, self.y, "end", "faint", summary);
    }

    fn mark(&mut self, after: Time, mark: &Mark) {
        self.y += ROW + if matches!(mark, Mark::Arrow { .. }) { 4 } else { 0 };
        let when = match after.as_secs_f64() {
            seconds @ 1.0.. => format!("{seconds:.3} s"),
            seconds => format!("{:.2} ms", seconds * 1e3),
        };
        self.text(MARGIN - 8, self.y, "end", "faint", &when);
        match mark {
            Mark::Arrow { from, to, label } => self.arrow(self.x(*from), self.x(*to), label),
            Mark::Note { node, text, fill } => {
                self.boxed(self.x(*node), self.y, fill, &shortened(text, NOTE_LETTERS))
            }
            Mark::Remark(text) => self.boxed((MARGIN + self.width) / 2, self.y, BAND, text),
        }
    }

    /// The label lies in the lane next to the sender, so that no lifeline crosses it.
    fn arrow(&mut self, from: usize, to: usize, label: &str) {
        let (y, is_rightward) = (self.y, from < to);
        let (barb, middle) =
            if is_rightward { (to - 10, from + LANE / 2) } else { (to + 10, from - LANE / 2) };
        self.body += &format!(
            "<path class=\"message\" d=\"M{from} {y}H{barb}v-4L{to} {y}L{barb} {}v-4\" \
             fill=\"{ARROW}\" stroke=\"{ARROW}\" stroke-width=\"1.5\"/>\n",
            y + 4
        );
        self.text(middle, y - 10, "middle", "label", &shortened(label, NOTE_LETTERS));
    }

    fn finish(mut self, title: &str) -> String {
        let (width, height, rows) = (self.width, self.y + ROW + 6, std::mem::take(&mut self.body));
        self.text(14, 22, "start", "title", &shortened(title, width / 11));
        for node in self.nodes.clone() {
            let (x, top, bottom) = (self.x(node), HEAD - 20, height - 10);
            self.body += &format!("<path d=\"M{x} {top}V{bottom}\" stroke=\"#999\"/>\n");
            self.boxed(x, top - 4, BAND, &format!("node {node}"));
        }
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" \
             viewBox=\"0 0 {width} {height}\">\n{STYLE}\n\
             <rect width=\"{width}\" height=\"{height}\" fill=\"white\"/>\n{}{rows}</svg>\n",
            self.body
        )
    }
}
