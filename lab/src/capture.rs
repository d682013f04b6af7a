//! Packets as a pcap file, timed in nanoseconds from power-on.
//!
//! The link type is USER0. Each record is a header of six bytes (version, medium, node, path, fate
//! and a zero), and then the packet as it arrived. A file has one link type, so that of a machine with
//! an Ethernet is ETHERNET, and holds only the frames, without their CRC.

use std::io::{self, Write};
use std::time::Duration;

use pcap_file::pcap::{PcapHeader, PcapPacket, PcapWriter};
use pcap_file::{DataLink, Endianness, PcapError, TsResolution};
use t16_emu::Time;
use t16_emu::dynabus::{BusId, Event, Fate};
use t16_emu::{ci, ethernet};

const FORMAT_VERSION: u8 = 1;
const DYNABUS: u8 = 0;
const CI: u8 = 1;

pub(crate) struct Capture<W: Write> {
    writer: PcapWriter<W>,
    is_of_ethernet: bool,
    /// Each bus adds its own in order, but the buses overlap.
    collected: Vec<(Time, Vec<u8>)>,
}

fn io_error(error: PcapError) -> io::Error {
    match error {
        PcapError::IoError(error) => error,
        other => io::Error::other(other),
    }
}

impl<W: Write> Capture<W> {
    pub fn new(file: W, is_of_ethernet: bool) -> io::Result<Capture<W>> {
        let header = PcapHeader {
            datalink: if is_of_ethernet { DataLink::ETHERNET } else { DataLink::USER0 },
            ts_resolution: TsResolution::NanoSecond,
            endianness: Endianness::Little,
            ..PcapHeader::default()
        };
        let writer = PcapWriter::with_header(file, header).map_err(io_error)?;
        Ok(Capture { writer, is_of_ethernet, collected: Vec::new() })
    }

    pub fn add_dynabus(&mut self, node: usize, bus: BusId, event: &Event) {
        let &Event::Sent { ended, packet, fate, .. } = event else { return };
        let fate = match fate {
            Fate::Delivered => 0,
            Fate::Corrupted => 1,
            Fate::Lost => 2,
        };
        let header = [FORMAT_VERSION, DYNABUS, node as u8, bus as u8, fate, 0];
        let words = packet.0.into_iter().flat_map(u16::to_be_bytes);
        self.add(false, ended, header.into_iter().chain(words).collect());
    }

    /// A frame names its own sender, and its CRC shows its fate.
    pub fn add_ci(&mut self, frame: ci::Capture) {
        let header = [FORMAT_VERSION, CI, 0, frame.path.index() as u8, 0, 0];
        self.add(false, frame.time, [&header[..], &frame.bytes].concat());
    }

    pub fn add_ethernet(&mut self, capture: ethernet::Capture) {
        self.add(true, capture.time, capture.frame.bytes().to_vec());
    }

    fn add(&mut self, is_of_ethernet: bool, time: Time, bytes: Vec<u8>) {
        if is_of_ethernet == self.is_of_ethernet {
            self.collected.push((time, bytes));
        }
    }

    /// Writes what has been added, but for packets that ended before `from`.
    pub fn write_from(&mut self, from: Time) -> io::Result<()> {
        self.collected.sort_by_key(|&(time, _)| time);
        for (time, bytes) in self.collected.drain(..).filter(|&(time, _)| time >= from) {
            let packet =
                PcapPacket::new(Duration::from_nanos(time.as_ns()), bytes.len() as u32, &bytes);
            self.writer.write_packet(&packet).map_err(io_error)?;
        }
        Ok(())
    }

    pub fn finish(self) -> W {
        self.writer.into_writer()
    }
}
