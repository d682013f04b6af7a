//! A user's own experiment: one workload or machine, run at every combination of some values.

mod axis;
pub mod figures;

use std::ops::RangeInclusive;

use serde::Serialize;
use serde::de::DeserializeOwned;
use t16_text::TomlFile;

pub use axis::Axis;
use axis::MOST_POINTS;

/// A value for each axis.
pub struct Point<'a>(pub Vec<(&'a Axis, &'a str)>);

/// How many combinations there are.
pub fn count_points(axes: &[Axis]) -> Result<usize, String> {
    if let Some(at) =
        (1..axes.len()).find(|&at| axes[..at].iter().any(|it| it.title() == axes[at].title()))
    {
        return Err(format!("`{}` is varied twice; list its values in one --vary", axes[at].key));
    }
    let count = axes.iter().fold(1usize, |count, axis| count.saturating_mul(axis.values.len()));
    let rule = || format!("a sweep has from 1 to {MOST_POINTS} combinations of values");
    if (1..=MOST_POINTS).contains(&count) { Ok(count) } else { Err(rule()) }
}

impl<'a> Point<'a> {
    /// The last axis varies fastest.
    pub fn numbered(axes: &'a [Axis], mut number: usize) -> Point<'a> {
        let mut values = Vec::new();
        for axis in axes.iter().rev() {
            values.insert(0, (axis, axis.values[number % axis.values.len()].as_str()));
            number /= axis.values.len();
        }
        Point(values)
    }

    /// Takes out a key such as `cpus`, which an option sets better than the file would.
    pub fn take_count(
        &mut self,
        key: &str,
        allowed: RangeInclusive<usize>,
    ) -> Result<Option<usize>, String> {
        let Some(at) = self.0.iter().position(|(axis, _)| axis.title() == key) else {
            return Ok(None);
        };
        let count =
            t16_text::parse_integer(self.0.remove(at).1).ok().and_then(|it| it.try_into().ok());
        count.filter(|it| allowed.contains(it)).map(Some).ok_or(format!(
            "`{key}` must be {} to {}",
            allowed.start(),
            allowed.end()
        ))
    }

    /// The text of a file, with this point's values in it.
    pub fn edit_text(&self, text: &str) -> Result<String, String> {
        let mut description = toml::Value::Table(text.parse().map_err(|error| format!("{error}"))?);
        self.0.iter().try_for_each(|(axis, value)| axis.apply(value, &mut description))?;
        toml::to_string(&description).map_err(|error| error.to_string())
    }

    pub fn edit<T: Serialize + DeserializeOwned>(&self, description: &T) -> Result<T, String> {
        let text = toml::to_string(description).map_err(|error| error.to_string())?;
        TomlFile::new("", &self.edit_text(&text)?).parse(1).map_err(without_place)
    }
}

impl std::fmt::Display for Point<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let values = self.0.iter().map(|(axis, value)| format!("{}={value}", axis.title()));
        f.write_str(&values.collect::<Vec<_>>().join(", "))
    }
}

/// The cause of a mistake in a text that has no name. Nobody has seen its lines.
pub fn without_place(error: String) -> String {
    let cause = error.lines().next().unwrap_or_default();
    cause.trim_start_matches(|it: char| it == ':' || it.is_ascii_digit()).trim().into()
}
