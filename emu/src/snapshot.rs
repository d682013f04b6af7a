//! A machine as bytes that need nothing else to resume.
//!
//! The file is `T16SNAP` and a zero byte, the format's version and the CRC-32 of the rest (each
//! four bytes, big-endian), and then [`Body`] in postcard's encoding.

use std::sync::Arc;

use byteorder::{BigEndian, ByteOrder};
use serde::{Deserialize, Serialize};
use t16_isa::Image;

use crate::channel::Inbox;
use crate::machine::Machine;
use crate::memory::PageTable;
use crate::node::Node;

const MAGIC: &[u8; 8] = b"T16SNAP\0";
const VERSION: u32 = 1;
const HEADER_BYTES: usize = 16;

#[derive(Serialize, Deserialize)]
struct Body {
    /// The image as a `.rom` file, which has a version of its own.
    rom: Vec<u8>,
    pages: PageTable,
    machine: Machine,
    keyboards: Vec<Inbox<u8>>,
    test_inboxes: Vec<Inbox<Vec<u8>>>,
}

impl Machine {
    pub fn to_snapshot(&self) -> Vec<u8> {
        let mut machine = self.clone();
        let mut pages = PageTable::new();
        machine.cpus().for_each(|(_, cpu)| cpu.memory.export(&mut pages));
        machine.nodes.iter().flat_map(Node::drives).for_each(|it| it.pages.export(&mut pages));
        let nodes = &mut machine.nodes;
        let keyboards =
            nodes.iter_mut().flat_map(Node::terminals).map(|it| it.keyboard.clone()).collect();
        let test_inboxes =
            nodes.iter_mut().flat_map(Node::test_ports).map(|it| it.inbox.clone()).collect();
        let body = Body { rom: self.image.to_rom(), pages, machine, keyboards, test_inboxes };
        let body = postcard::to_stdvec(&body).expect("the state is plain data");
        [MAGIC, &VERSION.to_be_bytes()[..], &crc32fast::hash(&body).to_be_bytes(), &body].concat()
    }

    /// An error gives the cause, to follow the file's name.
    pub fn from_snapshot(bytes: &[u8]) -> Result<Machine, String> {
        let Some((header, body)) =
            bytes.split_at_checked(HEADER_BYTES).filter(|_| bytes.starts_with(MAGIC))
        else {
            return Err("it is not a t16 snapshot, which begins with `T16SNAP`".into());
        };
        let version = BigEndian::read_u32(&header[8..]);
        if version != VERSION {
            return Err(format!(
                "it has format version {version}, and this t16 reads version {VERSION}"
            ));
        } else if BigEndian::read_u32(&header[12..]) != crc32fast::hash(body) {
            return Err("its checksum is wrong: the file is cut short or damaged".into());
        }
        let Body { rom, pages, mut machine, keyboards, test_inboxes } = postcard::from_bytes(body)
            .map_err(|error| format!("its contents are damaged: {error}"))?;
        machine.image = Arc::new(Image::from_rom(&rom).map_err(|error| error.to_string())?);
        machine.config().validate()?;
        let cpu_counts = machine.config().nodes.iter().map(|node| node.cpus);
        if !cpu_counts.eq(machine.nodes.iter().map(|node| node.cpus.len())) {
            return Err("its CPUs are not those of its description".into());
        }
        let nodes = &mut machine.nodes;
        if !nodes.iter_mut().flat_map(|node| &mut node.cpus).all(|cpu| cpu.memory.import(&pages)) {
            return Err("a page of memory is missing from it".into());
        }
        if !nodes.iter_mut().flat_map(Node::drives_mut).all(|drive| drive.pages.import(&pages)) {
            return Err("a page of a disc is missing from it".into());
        }
        for (terminal, keyboard) in nodes.iter_mut().flat_map(Node::terminals).zip(keyboards) {
            terminal.keyboard = keyboard;
        }
        for (port, inbox) in nodes.iter_mut().flat_map(Node::test_ports).zip(test_inboxes) {
            port.inbox = inbox;
        }
        machine.listen();
        Ok(machine)
    }
}
