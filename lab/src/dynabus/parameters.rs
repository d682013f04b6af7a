//! Setting up the traffic ROM: a sender's parameters, as the words that `roms/traffic.asm` reads.

use rand::Rng;
use t16_emu::Cpu;
use t16_emu::random::{Distribution, stream};
use t16_isa::Image;

use super::workload::{Bus, Sender};
use crate::Error;

/// The ROM draws each interval from a table of this many.
const INTERVALS: usize = 256;

pub(super) fn load(
    cpu: &mut Cpu,
    rom: &Image,
    sender: &Sender,
    messages: u32,
    cpus: u32,
    seed: u64,
) -> Result<(), Error> {
    let receivers: Vec<u16> = match sender.to {
        Some(to) => vec![to as u16],
        None => (0..cpus).filter(|&other| other != sender.id).map(|other| other as u16).collect(),
    };
    let missing = |name| Error::Guest(format!("the traffic ROM has no `{name}`"));
    let route = match sender.bus {
        Bus::X => 0,
        Bus::Y => rom.debug.constant("route^by^y").ok_or_else(|| missing("route^by^y"))? as u16,
    };
    // The generator's carry, in the high word, must be less than its multiplier.
    let state = stream(seed, "dynabus traffic", sender.id.into()).random_range(1..1 << 31);
    let intervals = intervals(sender.interval_distribution, sender.interval_us);
    for (name, words) in [
        ("messages", double(messages).into()),
        ("packets", vec![sender.packets as u16]),
        ("bus", vec![route]),
        ("seed", double(state).into()),
        ("choices", vec![receivers.len() as u16]),
        ("receivers", receivers),
        ("intervals", intervals.into_iter().flat_map(double).collect()),
    ] {
        let label = rom.debug.label(name).ok_or_else(|| missing(name))?;
        for (address, word) in (label.address..).zip(words) {
            cpu.memory.poke(label.space, address, word);
        }
    }
    Ok(())
}

fn double(value: u32) -> [u16; 2] {
    [(value >> 16) as u16, value as u16]
}

/// The mean of each of 256 equally likely slices of the distribution, in whole microseconds. It
/// rounds running totals and not entries, so that the table's own mean stays right.
fn intervals(distribution: Distribution, mean_us: f64) -> Vec<u32> {
    // The integral of the quantile function from 0 to `p`, for a mean of 1.
    let integral = |p: f64| match distribution {
        Distribution::Exponential if p < 1.0 => p + (1.0 - p) * (1.0 - p).ln(),
        Distribution::Exponential | Distribution::Fixed => p,
        Distribution::Uniform => p * p,
    };
    let slices = INTERVALS as f64;
    let total = |entries: usize| (mean_us * slices * integral(entries as f64 / slices)).round();
    (0..INTERVALS).map(|entry| (total(entry + 1) - total(entry)) as u32).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_table_has_the_mean_and_the_median_of_its_distribution() {
        use Distribution::*;
        for (distribution, median) in [(Exponential, 693), (Uniform, 1000), (Fixed, 1000)] {
            let table = intervals(distribution, 1000.25);
            assert_eq!(table.iter().sum::<u32>(), 256_064);
            assert!(table[128].abs_diff(median) < 6, "{distribution:?}: {}", table[128]);
        }
    }
}
