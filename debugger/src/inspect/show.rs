//! Values as text.

use t16_isa::debug_info::Type;

use super::{Place, View};
use crate::syntax::Format;

/// How many numbers of an array or a structure are shown before `...`.
const MOST_ITEMS: usize = 200;

pub fn show_word(word: u16, format: Format) -> String {
    show_number(word.into(), 16, format)
}

/// A number of `width` bits.
pub fn show_number(number: i64, width: u32, format: Format) -> String {
    let spare = 64 - width;
    let bits = (number as u64) << spare >> spare;
    let digits = |bits_each: u32| width.div_ceil(bits_each) as usize;
    match format {
        Format::Octal => format!("%{bits:0digits$o}", digits = digits(3)),
        Format::Signed => (number << spare >> spare).to_string(),
        Format::Unsigned => bits.to_string(),
        Format::Hex => format!("0x{bits:0digits$X}", digits = digits(4)),
        Format::Binary => format!("{bits:0digits$b}", digits = digits(1)),
        Format::Characters => quoted(&bits.to_be_bytes()[8 - digits(8)..]),
        Format::Instruction => t16_isa::disassemble(bits as u16, 0),
    }
}

/// Text with the escapes that `type` and `expect` read.
pub fn quoted(bytes: &[u8]) -> String {
    format!("\"{}\"", bytes.escape_ascii().to_string().replace("\\'", "'"))
}

fn fixed_point(number: i64, places: i8) -> String {
    let (sign, magnitude) = (if number < 0 { "-" } else { "" }, number.unsigned_abs());
    let count = usize::from(places.unsigned_abs());
    if places <= 0 {
        return format!("{number}{}", "0".repeat(if number == 0 { 0 } else { count }));
    }
    let digits = format!("{magnitude:0width$}", width = count + 1);
    let (whole, fraction) = digits.split_at(digits.len() - count);
    format!("{sign}{whole}.{fraction}")
}

impl Place {
    /// Its value, with every element and field up to a limit.
    pub fn show(&self, view: View, format: Option<Format>) -> Result<String, String> {
        Printer { view, format, items_left: MOST_ITEMS }.place(*self)
    }

    /// Its value in a few characters, for a list of arguments.
    pub fn show_briefly(&self, view: View) -> String {
        match (self.pointer(), self.tal_address()) {
            (Some(_), Ok((_, address))) => format!("@%{address:06o}"),
            _ => Printer { view, format: None, items_left: 4 }.place(*self).unwrap_or("?".into()),
        }
    }
}

struct Printer<'a> {
    view: View<'a>,
    format: Option<Format>,
    items_left: usize,
}

impl Printer<'_> {
    fn place(&mut self, place: Place) -> Result<String, String> {
        self.items_left = self.items_left.saturating_sub(1);
        match (place.bounds, place.element) {
            (Some((low, high)), Some(Type::String)) if self.format.is_none() => {
                let shown = (low..=high).take(MOST_ITEMS);
                let byte = |at: i16| Ok(place.index(at.into())?.read(self.view)? as u8);
                let bytes = shown.map(byte).collect::<Result<Vec<u8>, String>>()?;
                Ok(quoted(&bytes) + if bytes.len() < (low..=high).len() { "..." } else { "" })
            }
            (Some((low, high)), _) => {
                let items =
                    self.list(low..=high, |this, at| this.place(place.index(at.into())?))?;
                Ok(format!("[{items}]"))
            }
            (None, Some(Type::Struct(index))) => {
                let structure = place.structure(self.view, index)?;
                let items = self.list(&structure.fields, |this, field| {
                    let member = place.field(this.view, &field.name)?;
                    // A pointer may lead back here, so it is not followed.
                    let value = match member.pointer() {
                        Some(_) => member.show_briefly(this.view),
                        None => this.place(member)?,
                    };
                    Ok(format!("{} = {value}", field.name))
                })?;
                Ok(format!("{{{items}}}"))
            }
            (None, _) => self.scalar(place),
        }
    }

    fn list<T>(
        &mut self,
        members: impl IntoIterator<Item = T>,
        show: impl Fn(&mut Self, T) -> Result<String, String>,
    ) -> Result<String, String> {
        let mut items = Vec::new();
        for member in members {
            if self.items_left == 0 {
                items.push("...".into());
                break;
            }
            items.push(show(self, member)?);
        }
        Ok(items.join(", "))
    }

    fn scalar(&self, place: Place) -> Result<String, String> {
        let (number, width) = (place.read(self.view)?, place.width()?);
        let shown = |format| show_number(number, width, format);
        Ok(match (self.format, place.element) {
            (Some(format), _) => shown(format),
            (None, Some(Type::Fixed(places))) => fixed_point(number, places),
            (None, Some(Type::String)) => format!("{number} {}", shown(Format::Characters)),
            (None, None) if width == 16 && number >= 0x8000 => {
                format!("{number} ({}, {})", shown(Format::Octal), shown(Format::Signed))
            }
            (None, None) if width == 16 => format!("{number} ({})", shown(Format::Octal)),
            (None, _) => number.to_string(),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_point_goes_where_the_declaration_says() {
        for (number, places, text) in
            [(-5, 2, "-0.05"), (1234, 2, "12.34"), (7, -2, "700"), (7, 0, "7")]
        {
            assert_eq!(fixed_point(number, places), text);
        }
    }
}
