//! Whether the dots or commas in a trace's numbers are sure to be decimal marks.
//!
//! By itself `1,234` or `1.234` may be a thousand and more. The file's other numbers decide.

/// A number of the file, and its line.
type Sighting = (usize, String);

#[derive(Default)]
pub(super) struct DecimalMark {
    first: Option<(char, Sighting)>,
    /// Some number has the mark where no thousands could be parted.
    is_settled: bool,
}

impl DecimalMark {
    /// A file that has both marks uses one of them for thousands.
    pub fn note(&mut self, line: usize, number: &str) -> Result<(), String> {
        let Some((whole, fraction)) = number.split_once(['.', ',']) else { return Ok(()) };
        let mark = char::from(number.as_bytes()[whole.len()]);
        let (first, (first_line, other)) =
            self.first.get_or_insert_with(|| (mark, (line, number.into())));
        if mark != *first {
            return Err(format!(
                "`{number}` has another decimal mark than `{other}` on line {first_line}; \
                 use one, and do not part thousands"
            ));
        }
        let could_be_thousands =
            fraction.len() == 3 && (1..=3).contains(&whole.len()) && !whole.starts_with('0');
        self.is_settled |= !could_be_thousands;
        Ok(())
    }

    /// At the end of a file: the line of a number that could still mean two things, and why. Dots
    /// are in doubt only among semicolons, which come from lands of the decimal comma.
    pub fn doubt(self, separator: u8) -> Option<(usize, String)> {
        let (mark, (line, number)) = self.first?;
        let (small, large) = (number.replace(mark, "."), number.replace(mark, ""));
        let cause = format!(
            "`{number}` could be {small} or {large}, and no other number shows which; \
             write {number}0 or {large}"
        );
        (!self.is_settled && (mark == ',' || separator == b';')).then_some((line, cause))
    }
}
