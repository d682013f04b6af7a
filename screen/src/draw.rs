//! A whole frame: a status line, the panes, a message and a line of keys.

use ratatui::Frame;
use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};
use ratatui::widgets::{Block, BorderType, Clear, Widget};
use t16_emu::{Machine, Part};

use crate::app::App;
use crate::layout::{self, LEAST_HEIGHT, LEAST_WIDTH, Pane, Slot, Wishes};
use crate::panes::{Page, Room, Sight, calls, drawing, parts, processes, registers};
use crate::prompt::Purpose;
use crate::scrollback::Scrollback;
use crate::{theme, timeline};

const GAUGE_WIDTH: usize = 12;

fn put(buffer: &mut Buffer, area: Rect, row: u16, line: &Line) {
    buffer.set_line(area.x, area.y + row, line, area.width);
}

/// Joins a title line to the upright rules that end on it.
fn join_rules(buffer: &mut Buffer, area: Rect) {
    for x in area.left()..area.right() {
        match (buffer[(x, area.y - 1)].symbol(), buffer[(x, area.y)].symbol()) {
            ("│", "─") => _ = buffer[(x, area.y)].set_symbol("┴"),
            ("│", "┬") => _ = buffer[(x, area.y)].set_symbol("┼"),
            _ => {}
        }
    }
}

fn tail(text: &Scrollback, scroll: &mut usize, cursor: Option<char>, room: Room) -> Page {
    let mut rows = text.rows(room.width, room.height + *scroll, cursor);
    *scroll = rows.len().saturating_sub(room.height);
    rows.truncate(room.height);
    let note = if *scroll > 0 { format!("{scroll} more below") } else { String::new() };
    Page { note, lines: rows.into_iter().map(Line::raw).collect() }
}

impl App {
    pub fn draw(&mut self, frame: &mut Frame, machine: &Machine) {
        let (area, buffer) = (frame.area(), frame.buffer_mut());
        self.width = area.width.into();
        if area.width < LEAST_WIDTH || area.height < LEAST_HEIGHT {
            let need = format!("t16 needs {LEAST_WIDTH}x{LEAST_HEIGHT}; q quits");
            return Line::raw(need).render(area, buffer);
        }
        let earlier = self.earlier.take();
        let process = self.process.clone();
        let mut sight = Sight::new(machine, self.cpu, process.as_deref(), self.frame);
        sight.earlier = earlier
            .as_ref()
            .filter(|it| it.0 == sight.id && !self.is_running && process.is_none())
            .map(|it| &it.1);
        let body = Rect { y: area.y + 1, height: area.height - 3, ..area };
        for slot in self.slots(body, machine) {
            self.draw_slot(buffer, &slot, sight);
        }
        put(buffer, area, 0, &self.status(sight, area.width.into()));
        put(buffer, area, area.height - 1, &self.hints(sight, area.width.into()));
        self.draw_popup(buffer, body);
        self.earlier = earlier;
        self.draw_message(frame, Rect { y: body.bottom(), height: 1, ..area });
    }

    fn slots(&self, area: Rect, machine: &Machine) -> Vec<Slot> {
        if self.is_zoomed {
            return vec![Slot { area, tabs: &Pane::ALL }];
        }
        let (timeline, full_timeline) = timeline::rows(machine);
        let [map, timeline, full_timeline] =
            [drawing::rows(machine), timeline, full_timeline].map(|rows| rows as u16);
        layout::arrange(area, &Wishes { map, timeline, full_timeline })
    }

    fn draw_slot(&mut self, buffer: &mut Buffer, slot: &Slot, sight: Sight) {
        let mut area = slot.area;
        let shown = self.visited.iter().find(|pane| slot.tabs.contains(pane));
        let pane = shown.copied().unwrap_or(slot.tabs[0]);
        if area.x > 0 {
            for y in area.top()..area.bottom() {
                buffer.set_string(area.x, y, if y == area.y { "┬─" } else { "│" }, theme::FAINT);
            }
            (area.x, area.width) = (area.x + 2, area.width - 2);
        }
        let height = usize::from(area.height) - 1;
        let room = Room { width: area.width.into(), height, focused: pane == self.focus() };
        let page = self.page(pane, sight, room);
        put(buffer, area, 0, &title(slot.tabs, pane, page.note.trim(), room));
        join_rules(buffer, slot.area);
        (1..area.height).zip(&page.lines).for_each(|(row, line)| put(buffer, area, row, line));
    }

    fn page(&mut self, pane: Pane, sight: Sight, room: Room) -> Page {
        match pane {
            Pane::Code => {
                let flags = self.flags(sight);
                self.code.draw(sight, &flags, room)
            }
            Pane::Registers => registers::draw(sight, room),
            Pane::Calls => calls::draw(sight, self.frame, room),
            Pane::Console => {
                tail(&self.console, &mut self.console_scroll, self.is_typing.then_some('█'), room)
            }
            Pane::Memory => self.memory.draw(sight, room),
            Pane::Processes => processes::draw(sight, &mut self.process_scroll, room),
            Pane::Log => tail(&self.log, &mut self.log_scroll, None, room),
            Pane::Machine => self.map.draw(sight, room),
            Pane::Timeline => self.timeline.draw(sight, self.is_running, room),
        }
    }

    fn status(&self, sight: Sight, width: usize) -> Line<'static> {
        let now = sight.machine.now();
        let (word, style) = match (self.is_running, now < self.furthest) {
            (true, _) => (" ▶ running ", theme::GOOD),
            (_, true) => (" ◀ in the past ", theme::KEYWORD),
            _ => (" ■ stopped ", theme::WAITING),
        };
        let (health, activity) = parts::state(sight.machine, Part::Cpu(sight.id));
        let (view, code) = (sight.scope.view, sight.scope.frame.code);
        let name = sight
            .scope
            .frame
            .procedure
            .map(|it| it.name.clone())
            .or_else(|| view.symbols.name(code));
        let whose = if self.process.is_some() { "; a process" } else { "" };
        let mut line = Line::from(vec![
            Span::styled(word, style.patch(theme::CURSOR)),
            Span::styled(format!(" {now:12} cpu {} ", sight.id), theme::STRONG),
            Span::styled(activity, health.style()),
            Span::raw(format!("{whose} in {}", name.unwrap_or(code.to_string()))),
        ]);
        if now < self.furthest && !self.is_running {
            let behind =
                (now.as_secs_f64() / self.furthest.as_secs_f64() * GAUGE_WIDTH as f64) as usize;
            let gauge = format!("{}●{}", "━".repeat(behind), "─".repeat(GAUGE_WIDTH - behind));
            let choices = [format!("{gauge} {}", self.furthest), format!("of {}", self.furthest)];
            let spare = width.saturating_sub(line.width());
            let fitting = choices.into_iter().find(|text| text.chars().count() < spare);
            line.extend(
                fitting.map(|text| Span::styled(format!("{text:>spare$}"), theme::KEYWORD)),
            );
        }
        line
    }

    /// The keys that matter most here, as many as fit.
    fn hints(&self, sight: Sight, width: usize) -> Line<'static> {
        let fail = format!("fail/repair {}", self.map.part(sight));
        let mut hints = match self.focus() {
            _ if self.prompt.is_some() => {
                vec![("Enter", "do it"), ("Tab", "complete"), ("↑↓", "history"), ("Esc", "cancel")]
            }
            _ if self.is_typing => {
                vec![("Esc", "take the keyboard back from the guest"), ("Ctrl-C", "stop")]
            }
            _ if self.popup.is_some() => vec![("↑↓", "scroll"), ("Esc", "close")],
            Pane::Calls => vec![("↑↓", "select")],
            Pane::Memory => vec![("m", "address"), ("w", "watch"), ("W", "who wrote it")],
            Pane::Machine => vec![("←↑↓→", "part"), ("f/r", &fail)],
            Pane::Timeline => vec![("←→", "scroll"), ("+-", "scale"), ("Enter", "go there")],
            _ => vec![],
        };
        let is_modal = self.prompt.is_some() || self.is_typing || self.popup.is_some();
        if !is_modal {
            hints.extend(match self.is_running {
                true => &[("Space", "stop"), ("t", "type")][..],
                false => {
                    &[("s/S", "step/back"), ("c/C", "run/reverse"), ("b", "break"), ("t", "type")]
                }
            });
            hints.extend([("[]", "cpu"), (":", "command")]);
            hints.extend((self.focus() != Pane::Machine).then_some(("f/r", fail.as_str())));
            hints.extend([("z", "zoom"), ("d", "disassembly"), ("n/N", "over"), ("q", "quit")]);
        }
        let spans = |(key, what): (&str, &str)| {
            [
                Span::styled(key.to_string(), theme::ACCENT.patch(theme::STRONG)),
                Span::raw(format!(" {what}  ")),
            ]
        };
        let last = Line::from_iter((!is_modal).then(|| spans(("?", "keys"))).into_iter().flatten());
        let mut line = Line::default();
        for hint in hints.into_iter().map(spans) {
            if line.width() + hint[0].width() + hint[1].width() + last.width() <= width + 2 {
                line.extend(hint);
            }
        }
        line.extend(last.spans);
        line
    }

    fn draw_message(&self, frame: &mut Frame, area: Rect) {
        let Some(prompt) = &self.prompt else {
            let style = if self.is_error { theme::BAD } else { theme::WAITING };
            return put(frame.buffer_mut(), area, 0, &Line::styled(self.message.as_str(), style));
        };
        let lead = match prompt.purpose {
            Purpose::Command => format!("(t16 {}) ", self.cpu),
            Purpose::Address => "memory at ".into(),
        };
        let mut line =
            Line::from(vec![Span::styled(lead, theme::ACCENT), prompt.before.as_str().into()]);
        let hidden = (line.width() + 1).saturating_sub(area.width.into());
        line.spans[1] = prompt.before.chars().skip(hidden).collect::<String>().into();
        frame.set_cursor_position((line.width() as u16, area.y));
        line.push_span(prompt.after.as_str());
        put(frame.buffer_mut(), area, 0, &line);
    }

    fn draw_popup(&mut self, buffer: &mut Buffer, within: Rect) {
        let Some(popup) = &mut self.popup else { return };
        let mut text = Scrollback::default();
        text.print(popup.text.chars());
        let rows = text.rows(usize::from(within.width) - 2, usize::MAX, None);
        let height = rows.len().min(usize::from(within.height) - 2);
        popup.scroll = popup.scroll.min(rows.len() - height);
        let area =
            Rect { y: within.bottom() - height as u16 - 2, height: height as u16 + 2, ..within };
        let mut block =
            Block::bordered().border_type(BorderType::Rounded).border_style(theme::ACCENT);
        block = block.title(format!(" {} ", popup.title));
        if let below @ 1.. = rows.len() - height - popup.scroll {
            block = block.title_bottom(format!(" {below} more below "));
        }
        let inner = block.inner(area);
        Clear.render(area, buffer);
        block.render(area, buffer);
        for (row, text) in (0..inner.height).zip(&rows[popup.scroll..]) {
            put(buffer, inner, row, &Line::raw(text));
        }
    }
}

/// The tabs, and the page's note. The names of hidden tabs are shortened to make room.
fn title(tabs: &[Pane], shown: Pane, note: &str, room: Room) -> Line<'static> {
    let with_names_of = |letters: usize| {
        let mut line = Line::default();
        for &pane in tabs {
            let (number, name) = (pane as usize + 1, pane.name());
            line.push_span(match (pane == shown, room.focused) {
                (true, true) => {
                    Span::styled(format!(" {number} {name} "), theme::ACCENT.patch(theme::CURSOR))
                }
                (true, false) => Span::styled(format!(" {number} {name} "), theme::STRONG),
                _ => Span::styled(
                    format!("{} ", format!(" {number} {name:.letters$}").trim_end()),
                    theme::FAINT,
                ),
            });
        }
        line
    };
    let note = if note.is_empty() { String::new() } else { format!(" {note} ") };
    let note = Span::raw(note);
    let fits = |line: &Line| line.width() + note.width() <= room.width;
    let mut line = [usize::from(u8::MAX), 4, 3]
        .map(with_names_of)
        .into_iter()
        .find(fits)
        .unwrap_or_else(|| with_names_of(0));
    let rule = "─".repeat(room.width.saturating_sub(line.width() + note.width()));
    let lead = rule.chars().count().min(2) * "─".len();
    line.extend([
        Span::styled(rule[..lead].to_string(), theme::FAINT),
        note,
        Span::styled(rule[lead..].to_string(), theme::FAINT),
    ]);
    line
}
