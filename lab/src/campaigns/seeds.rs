//! Which seeds to run.

use std::ops::Range;
use std::str::FromStr;

/// `A..B`, with B left out; or one seed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Seeds(Range<u64>);

/// `I/N`: every Nth run, from the Ith.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shard {
    index: u64,
    count: u64,
}

fn number(text: &str) -> Result<u64, String> {
    let number = t16_text::parse_integer(text)?;
    number.try_into().map_err(|_| format!("{number} is negative"))
}

impl FromStr for Seeds {
    type Err = String;
    fn from_str(text: &str) -> Result<Seeds, String> {
        let hint = |cause| format!("{cause}. Write A..B, which leaves B out, or one seed");
        let Some((first, end)) = text.split_once("..") else {
            return number(text).map(|seed| Seeds(seed..seed + 1)).map_err(hint);
        };
        let seeds = number(first).map_err(hint)?..number(end).map_err(hint)?;
        if seeds.is_empty() { Err(hint("there is no seed in it".into())) } else { Ok(Seeds(seeds)) }
    }
}

impl FromStr for Shard {
    type Err = String;
    fn from_str(text: &str) -> Result<Shard, String> {
        let form = "write I/N, where I is from 1 to N";
        let (index, count) = text.split_once('/').ok_or(form)?;
        let (index, count) = (number(index)?, number(count)?);
        if (1..=count).contains(&index) { Ok(Shard { index, count }) } else { Err(form.into()) }
    }
}

impl Seeds {
    pub fn range(&self) -> Range<u64> {
        self.0.clone()
    }
}

impl Shard {
    /// Its share, in order.
    pub fn of(self, all: Range<u64>) -> impl Iterator<Item = u64> + Clone {
        all.skip(self.index as usize - 1).step_by(self.count as usize)
    }

    pub fn is_whole(self) -> bool {
        self.count == 1
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shards_share_out_every_seed_once() {
        let seeds: Seeds = "5..0xC".parse().unwrap();
        let shards = ["1/3", "2/3", "3/3"]
            .map(|shard| shard.parse::<Shard>().unwrap().of(seeds.range()).collect::<Vec<_>>());
        assert_eq!(shards, [vec![5, 8, 11], vec![6, 9], vec![7, 10]]);
    }

    #[test]
    fn empty_and_malformed_selections_are_refused() {
        for text in ["3..3", "4..2", "-1..2", "..5", "1-5", "1..=5"] {
            assert!(text.parse::<Seeds>().is_err(), "{text}");
        }
        for text in ["0/2", "3/2", "1/0", "2"] {
            assert!(text.parse::<Shard>().is_err(), "{text}");
        }
    }
}
