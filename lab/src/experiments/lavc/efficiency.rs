//! The share of the time that carries frames, when every station always has one to send.

use t16_emu::ci::Traffic;
use t16_emu::ethernet::{Ethernet, EthernetConfig, Frame, SLOT_BITS};
use t16_emu::random::Distribution;
use t16_emu::{Clock, Time};

use crate::Error;
use crate::experiments::{Chart, Context, Findings, Row};

const STATIONS: u32 = 16;
/// With the header and the CRC.
const FRAME_BYTES: [usize; 5] = [64, 128, 256, 512, 1518];
const CRC_BYTES: usize = 4;
const LONGEST_DELAY_BITS: u32 = 232;
const DURATION: Time = Time::from_ms(5_000);

const NOTE: &str = "Efficiency is the share of 5 s that carries whole frames, on the longest cable, when 16 \
    stations always have one to send. Beside it is the figure of Metcalfe and Boggs (1976): P / (P + W T), for \
    a frame time P, a slot T of 51.2 us, and W = (1 - A) / A lost slots, where A = (1 - 1/16)^15. That \
    supposes that all 16 contend for every frame. With real back-off the last winner begins afresh while the \
    losers wait ever longer, so it keeps the cable for many frames. Short frames therefore do far better than \
    the formula says, at the price of long waits and of frames given up.";

fn analytic(bits: u64) -> f64 {
    let stations = f64::from(STATIONS);
    let acquisition = (1.0 - 1.0 / stations).powf(stations - 1.0);
    let lost_slots = (1.0 - acquisition) / acquisition;
    bits as f64 / (bits as f64 + lost_slots * SLOT_BITS as f64)
}

fn measured(bits: u64, seed: u64) -> f64 {
    let length_us = Clock::ETHERNET.time(bits).as_us_f64();
    let traffic = |id| Traffic {
        id,
        interval_us: length_us / 2.0,
        transmit_us: Some(length_us),
        transmit_distribution: Distribution::Fixed,
        ..Traffic::default()
    };
    let (cable_delay_bits, node) = (LONGEST_DELAY_BITS, (0..STATIONS).map(traffic).collect());
    let config = EthernetConfig { cable_delay_bits, node, ..EthernetConfig::default() };
    let mut ethernet = Ethernet::new(&config, 0..0, seed);
    ethernet.run_fast(DURATION);
    ethernet.stats().busy.as_secs_f64() / DURATION.as_secs_f64()
}

pub fn run(context: &Context) -> Result<Findings, Error> {
    let rows = FRAME_BYTES.map(|bytes| {
        let bits = Frame::bits_of(bytes - CRC_BYTES);
        Row {
            figure: format!("efficiency under overload, frames of {bytes} bytes"),
            unit: "%",
            published: Some((1000.0 * analytic(bits)).round() / 10.0),
            measured: 100.0 * measured(bits, context.seed),
            command: String::new(),
        }
    });
    let labels = FRAME_BYTES.map(|bytes| bytes.to_string());
    let bars: Vec<_> = labels.iter().map(String::as_str).zip(&rows).collect();
    let chart = Chart::of_rows("Efficiency under overload", "bytes in a frame", &bars);
    Ok(Findings { rows: rows.into(), charts: vec![chart], notes: vec![NOTE.into()] })
}
