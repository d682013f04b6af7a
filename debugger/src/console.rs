//! What the guest has printed, as the user and `expect` see it.

use std::collections::VecDeque;

use t16_emu::Time;

/// How much earlier output `expect` can still find.
const REMEMBERED_BYTES: usize = 1 << 20;

#[derive(Default)]
pub struct Console {
    /// Less its CRs, up to the furthest time that the machine has reached.
    printed: VecDeque<u8>,
    times: VecDeque<Time>,
    /// How much of that the machine has printed by now, and where the last match ended.
    present: usize,
    matched: usize,
    /// The last byte was a CR, which is dropped if an LF follows.
    held_return: bool,
    in_mid_line: bool,
}

fn without_returns(text: impl IntoIterator<Item = u8>) -> Vec<u8> {
    text.into_iter().filter(|&byte| byte != b'\r').collect()
}

impl Console {
    /// Takes in output, and gives the bytes to show.
    pub fn accept(&mut self, printed: &[(Time, u8)]) -> Vec<u8> {
        let mut shown = Vec::new();
        for &(_, byte) in printed {
            if std::mem::replace(&mut self.held_return, byte == b'\r') && byte != b'\n' {
                shown.push(b'\r');
            }
            shown.extend((byte != b'\r').then_some(byte));
        }
        self.in_mid_line = printed.last().is_some_and(|&(_, byte)| byte != b'\n');
        for &(time, byte) in printed.iter().filter(|(_, byte)| *byte != b'\r') {
            self.printed.push_back(byte);
            self.times.push_back(time);
        }
        let forgotten = self.printed.len().saturating_sub(REMEMBERED_BYTES);
        self.printed.drain(..forgotten);
        self.times.drain(..forgotten);
        (self.present, self.matched) = (self.printed.len(), self.matched.saturating_sub(forgotten));
        shown
    }

    /// Follows a machine that has jumped, or has run again through time that it had run before.
    pub fn move_to(&mut self, now: Time) {
        self.present = self.times.partition_point(|&time| time < now);
        (self.matched, self.in_mid_line) = (self.matched.min(self.present), false);
    }

    /// Forgets what was to be printed later.
    pub fn cut(&mut self) {
        self.printed.truncate(self.present);
        self.times.truncate(self.present);
        self.held_return = false;
    }

    /// Keeps `expect` from finding what has been printed so far.
    pub fn pass_over(&mut self) {
        self.matched = self.present;
    }

    /// What has been printed by now.
    pub fn transcript(&self) -> Vec<u8> {
        self.printed.range(..self.present).copied().collect()
    }

    /// Whether the guest is still printing a line, which a remark should not cut in two.
    pub fn is_in_mid_line(&self) -> bool {
        self.in_mid_line
    }

    /// What is still to show when no more output will come.
    pub fn flush(&mut self) -> &'static [u8] {
        if std::mem::take(&mut self.held_return) { b"\r" } else { b"" }
    }

    /// Whether `text` has been printed since the last match. If so, that is the new last match.
    pub fn consume(&mut self, text: &[u8]) -> bool {
        let text = without_returns(text.iter().copied());
        let end = end_of_match(&self.printed.make_contiguous()[self.matched..self.present], &text);
        end.map(|end| self.matched += end).is_some()
    }

    /// The time of the byte in `printed` that would complete `text`.
    pub fn completes(&self, text: &[u8], printed: &[(Time, u8)]) -> Option<Time> {
        let text = without_returns(text.iter().copied());
        let printed: Vec<_> = printed.iter().filter(|(_, byte)| *byte != b'\r').collect();
        let mut window = self.tail(text.len().saturating_sub(1));
        let earlier = window.len();
        window.extend(printed.iter().map(|(_, byte)| byte));
        Some(printed[end_of_match(&window, &text)?.checked_sub(earlier + 1)?].0)
    }

    /// The last bytes since the last match.
    pub fn tail(&self, most: usize) -> Vec<u8> {
        let first = self.present.saturating_sub(most).max(self.matched);
        self.printed.range(first..self.present).copied().collect()
    }
}

fn end_of_match(within: &[u8], text: &[u8]) -> Option<usize> {
    (text.len()..=within.len()).find(|&end| within[..end].ends_with(text))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn timed(from: u64, text: &[u8]) -> Vec<(Time, u8)> {
        (from..).map(Time).zip(text.iter().copied()).collect()
    }

    #[test]
    fn only_a_return_before_a_line_feed_is_dropped() {
        let mut console = Console::default();
        assert_eq!(console.accept(&timed(0, b"a\rb\r")), b"a\rb");
        assert_eq!(console.accept(&timed(4, b"\n\r")), b"\n");
        assert_eq!(console.flush(), b"\r");
    }

    #[test]
    fn a_match_may_span_slices_and_is_found_once() {
        let mut console = Console::default();
        console.accept(&timed(0, b"rea"));
        let rest = timed(3, b"dy\r\nmore");
        assert_eq!(console.completes(b"ready\n", &rest), Some(Time(6)));
        console.accept(&rest);
        assert!(console.consume(b"ready\r\n"));
        assert!(!console.consume(b"ready"));
        assert_eq!(console.tail(9), b"more");
    }
}
