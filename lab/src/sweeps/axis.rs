//! One parameter of a sweep: its key, its values, and how a value is put into a description.

use std::str::FromStr;

use serde::{Deserialize, Serialize};
use toml::Value;

pub const MOST_POINTS: usize = 100_000;

/// `KEY=VALUES`, or `KEY*=FACTORS`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Axis {
    pub key: String,
    pub scales: bool,
    pub values: Vec<String>,
}

fn number(text: &str) -> Option<f64> {
    let whole = || t16_text::parse_integer(text.trim()).ok().map(|it| it as f64);
    text.trim().parse().ok().or_else(whole).filter(|it| it.is_finite())
}

/// One value, or `A..B` or `A..=B`, with a step after a colon.
fn values(text: &str) -> Result<Vec<String>, String> {
    let Some((first, rest)) = text.split_once("..") else {
        return if text.is_empty() {
            Err("a value is missing".into())
        } else {
            Ok(vec![text.into()])
        };
    };
    let (last, step) = rest.split_once(':').unwrap_or((rest, "1"));
    let (last, is_inclusive) = last.strip_prefix('=').map_or((last, false), |last| (last, true));
    let (Some(first), Some(last), Some(step @ 1e-9..)) =
        (number(first), number(last), number(step))
    else {
        return Err(format!(
            "`{text}` is not a range, such as 8..=32 or 0.5..2:0.25, whose step is above 0"
        ));
    };
    // Rounding hides the noise in a sum such as 0.1 + 0.2.
    let steps = (0..=MOST_POINTS).map(|at| ((first + at as f64 * step) * 1e9).round() / 1e9);
    let within = steps.take_while(|&value| value < last || is_inclusive && value == last);
    let values: Vec<String> = within.map(|value| value.to_string()).collect();
    if values.is_empty() { Err(format!("there is no value in `{text}`")) } else { Ok(values) }
}

impl FromStr for Axis {
    type Err = String;
    fn from_str(text: &str) -> Result<Axis, String> {
        let form = "write KEY=VALUES, as in quiet_slot_ticks=7,10,16 or nodes=2..=8:2";
        let (key, list) = text.split_once('=').filter(|it| !it.0.trim().is_empty()).ok_or(form)?;
        let (key, scales) = key.strip_suffix('*').map_or((key, false), |key| (key, true));
        let values =
            list.split(',').map(str::trim).map(values).collect::<Result<Vec<_>, _>>()?.concat();
        if let Some(word) = values.iter().find(|value| scales && number(value).is_none()) {
            return Err(format!("`{word}` is not a number to multiply by"));
        }
        Ok(Axis { key: key.trim().to_lowercase(), scales, values })
    }
}

impl Axis {
    /// What a column calls it.
    pub fn title(&self) -> String {
        format!("{}{}", self.key, if self.scales { "*" } else { "" })
    }

    /// Its values, if all are numbers.
    pub fn numbers(&self) -> Option<Vec<f64>> {
        self.values.iter().map(|value| number(value)).collect()
    }

    /// Changes a workload or a machine, as its file would have it.
    pub fn apply(&self, value: &str, description: &mut Value) -> Result<(), String> {
        let none = || {
            format!(
                "there is no `{}` to {}",
                self.key,
                if self.scales { "multiply" } else { "set" }
            )
        };
        if self.put(value, &self.key.split('.').collect::<Vec<_>>(), description) {
            Ok(())
        } else {
            Err(none())
        }
    }

    /// In an array of tables, a step may pick one by its `id` or `name`. Otherwise all are changed.
    fn put(&self, text: &str, steps: &[&str], place: &mut Value) -> bool {
        match (steps, place) {
            ([], place) if self.scales => {
                let factor = number(text).unwrap_or(1.0);
                match place {
                    Value::Integer(whole) => *whole = (*whole as f64 * factor).round() as i64,
                    Value::Float(real) => *real *= factor,
                    _ => return false,
                }
                true
            }
            ([], place) => {
                *place = match number(text) {
                    Some(whole) if whole.fract() == 0.0 => Value::Integer(whole as i64),
                    Some(real) => Value::Float(real),
                    None => text
                        .to_lowercase()
                        .parse()
                        .map_or(text.to_lowercase().into(), Value::Boolean),
                };
                true
            }
            ([key, rest @ ..], Value::Table(table)) => {
                // A key that is left to its default can be set, but not multiplied.
                if !self.scales {
                    table.entry(*key).or_insert(toml::Table::new().into());
                }
                table.get_mut(*key).is_some_and(|inner| self.put(text, rest, inner))
            }
            ([step, rest @ ..], Value::Array(tables)) => {
                let is_named = |table: &Value| {
                    table
                        .get("id")
                        .is_some_and(|id| id.as_integer().is_some_and(|id| step.parse() == Ok(id)))
                        || table
                            .get("name")
                            .and_then(Value::as_str)
                            .is_some_and(|it| it.eq_ignore_ascii_case(step))
                };
                match tables.iter().position(is_named) {
                    Some(one) => self.put(text, rest, &mut tables[one]),
                    None if !rest.is_empty() => false,
                    None => {
                        tables
                            .iter_mut()
                            .map(|it| self.put(text, steps, it))
                            .filter(|&done| done)
                            .count()
                            > 0
                    }
                }
            }
            _ => false,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lists_and_ranges_give_their_values() {
        let values = |text: &str| text.parse::<Axis>().map(|axis| axis.values.join(" "));
        assert_eq!(values("a=7, 10..13,20..=30:5"), Ok("7 10 11 12 20 25 30".into()));
        assert_eq!(values("a*=0.1..=0.3:0.1"), Ok("0.1 0.2 0.3".into()));
        for text in [
            "a",
            "=1",
            "a=",
            "a=1,,2",
            "a=3..3",
            "a=1..4:0",
            "a=1..4:-1",
            "a=x..y",
            "a*=x",
            "a=1..inf",
        ] {
            assert!(values(text).is_err(), "{text}");
        }
    }

    #[test]
    fn a_key_reaches_every_table_or_the_one_that_it_names() {
        let edited = |text: &str| {
            let mut file =
                Value::Table("node = [{id = 3, us = 2.0}, {id = 5, us = 4.0}]".parse().unwrap());
            let axis: Axis = text.parse().unwrap();
            axis.apply(&axis.values[0], &mut file)
                .map(|()| [0, 1].map(|at| file["node"][at]["us"].to_string()).join(" "))
        };
        assert_eq!(edited("node.us=9"), Ok("9 9".into()));
        assert_eq!(edited("NODE.5.us*=1.5"), Ok("2.0 6.0".into()));
        assert!(edited("node.4.us=1").is_err() && edited("node.other*=2").is_err());
    }
}
