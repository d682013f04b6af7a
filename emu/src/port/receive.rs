//! The port's receiving side: check a packet's place in its circuit, store it, and answer it.

use super::host::{Hitch, Host, Mapped, Step};
use super::layout::{Circuit, Queue, entry, flag, opcode, status};
use super::send::{Job, path_flags};
use super::transfer::{ORDER_BYTES, Order, Transfer, from_wire, to_wire};
use super::{DECODE_TIME, Port, ToLink, channel_time};
use crate::channel::Status;
use crate::ci::{Frame, PathId};
use crate::cpu::Deed;
use crate::time::Time;

/// A port that owes this many answers takes nothing more in, so its link says NAK.
const MOST_OWED: usize = 1024;

/// As doublewords: a CI780 with two paths; microcode revision 1; no maintenance functions; and the
/// state "enabled", in bits 10:9.
const IDENTITY: [u16; 8] = [0x8000, 2, 0, 1, 0, 0, 0, 2 << STATE_SHIFT];
const STATE_SHIFT: u16 = 9;

impl Port {
    /// How long the next step of receiving takes, if there is one to take.
    pub(super) fn receiving_time(&self) -> Option<Time> {
        let (frame, _) = self.work.arrivals.front().filter(|_| self.owed_packets() < MOST_OWED)?;
        Some(DECODE_TIME + channel_time(frame))
    }

    pub(super) fn receive_step(&mut self, host: &mut Host) -> Step {
        let Some((frame, path)) = self.work.arrivals.pop_front() else { return Ok(()) };
        let outcome = self.receive(&frame, path, host);
        if outcome.is_err() {
            self.work.arrivals.push_front((frame, path));
        } else if frame.from != self.number {
            self.for_link.push(ToLink::FreeBuffer);
        }
        outcome
    }

    fn receive(&mut self, frame: &Frame, path: PathId, host: &mut Host) -> Step {
        let circuit = *self.circuit(frame.from);
        let is_sequenced = opcode::is_sequenced(frame.opcode);
        let is_expected =
            circuit.contains(Circuit::RECEIVE_SEQUENCE) == (frame.flags & flag::SEQUENCE != 0);
        let is_taken = match frame.opcode {
            _ if is_sequenced && !circuit.contains(Circuit::OPEN) => false,
            _ if is_sequenced && !is_expected => {
                self.stats.duplicates += 1;
                return Ok(());
            }
            opcode::DATAGRAM if circuit.contains(Circuit::DATAGRAM_INHIBIT) => false,
            opcode::DATAGRAM => deliver_text(frame, Queue::DatagramFree, host)?,
            opcode::MESSAGE => deliver_text(frame, Queue::MessageFree, host)?,
            opcode::REQUEST_ID => self.identify(frame, path).is_some(),
            opcode::ID => deliver_id(frame, path, host)?,
            opcode::CONFIRM => {
                let status = status::of_type(flag::high_field(frame.flags));
                end_transfer(frame, status, host).map(|()| true)?
            }
            opcode::REQUEST_DATA_0..=opcode::REQUEST_DATA_2 => self.accept_request(frame).is_some(),
            opcode::SEND_DATA | opcode::RETURN_DATA => self.store_data(frame, host)?,
            _ => false,
        };
        if is_taken && is_sequenced {
            self.circuit(frame.from).toggle(Circuit::RECEIVE_SEQUENCE);
        }
        self.stats.received += u64::from(is_taken);
        self.stats.discarded += u64::from(!is_taken);
        Ok(())
    }

    fn reply(&mut self, to: u8, opcode: u8, flags: u8, words: &[u16], path: Option<PathId>) {
        let frame = Frame { to, from: self.number, opcode, flags, body: to_wire(words) };
        self.work.replies.push_back(Job::new(frame, path));
    }

    fn identify(&mut self, frame: &Frame, path: PathId) -> Option<()> {
        let words = [&from_wire::<4>(&frame.body)?[..], &IDENTITY].concat();
        self.reply(frame.from, opcode::ID, path_flags(path), &words, Some(path));
        Some(())
    }

    fn accept_request(&mut self, frame: &Frame) -> Option<()> {
        let (order, priority) =
            (Order::from_wire(&frame.body)?, frame.opcode - opcode::REQUEST_DATA_0);
        let transfer = Transfer::new(frame.from, opcode::RETURN_DATA, frame.flags, priority, order);
        self.work.returns[usize::from(priority)].push_back(transfer);
        Some(())
    }

    /// Once a packet of a transfer has been refused, so are all that follow it.
    fn store_data(&mut self, frame: &Frame, host: &mut Host) -> Step<bool> {
        let Some(order) = Order::from_wire(&frame.body) else { return Ok(false) };
        let data = &frame.body[ORDER_BYTES..];
        let (is_return, is_last) =
            (frame.opcode == opcode::RETURN_DATA, frame.flags & flag::LAST != 0);
        if is_return && is_last {
            host.header(Queue::MessageFree)?;
            host.header(Queue::Response)?;
        }
        let refusals = &mut self.work.peers[usize::from(frame.from)].refusals;
        let refusal =
            &mut refusals[usize::from(is_return)][usize::from(flag::low_field(frame.flags))];
        if *refusal == status::OK || frame.flags & flag::FIRST != 0 {
            *refusal = status::of_type(flag::high_field(frame.flags));
        }
        if *refusal == status::OK {
            match host.buffer(order.destination, order.length.max(data.len() as u32))? {
                Ok(destination) => store(frame, data, destination, host)?,
                Err(status) => *refusal = status,
            }
        }
        let status = *refusal;
        if is_last && is_return {
            end_transfer(frame, status, host)?;
        } else if is_last {
            let flags = flag::fields(0, status::type_of(status));
            self.reply(frame.from, opcode::CONFIRM, flags, &order.transaction, None);
        }
        Ok(true)
    }
}

/// A datagram may be dropped for want of an entry. A message may not.
fn take_entry(free: Queue, host: &mut Host) -> Step<Option<u16>> {
    match host.take_free(free)? {
        None if free == Queue::MessageFree => Err(Hitch::Fatal(Status::NO_MESSAGE_ENTRY)),
        entry => Ok(entry),
    }
}

fn store(frame: &Frame, bytes: &[u8], at: Mapped, host: &mut Host) -> Step {
    host.write_bytes(at, bytes)?;
    host.tell(Deed::TextStored, (frame.from, frame.to, frame.opcode, &frame.body), at, bytes.len());
    Ok(())
}

fn head(frame: &Frame, status: u8, flags: u8) -> [u8; 4] {
    [frame.from, status, frame.opcode | opcode::RECEIVED, flags]
}

/// Text that is too long for an entry is cut short, and has a failure status.
fn deliver_text(frame: &Frame, free: Queue, host: &mut Host) -> Step<bool> {
    let Some(entry) = take_entry(free, host)? else { return Ok(false) };
    let text = &frame.body[..frame.body.len().min(host.setup.room(free))];
    let status = if text.len() == frame.body.len() { status::OK } else { status::BAD_PACKET_SIZE };
    store(frame, text, host.own(entry, entry::TEXT, text.len().div_ceil(2))?, host)?;
    host.respond(entry, head(frame, status, 0), &[text.len() as u16]).map(|()| true)
}

fn deliver_id(frame: &Frame, path: PathId, host: &mut Host) -> Step<bool> {
    let Some(words) = from_wire::<12>(&frame.body) else { return Ok(false) };
    let Some(entry) = take_entry(Queue::DatagramFree, host)? else { return Ok(false) };
    let body = [&words[..10], &[words[11] >> STATE_SHIFT]].concat();
    host.respond(entry, head(frame, status::OK, path_flags(path)), &body).map(|()| true)
}

/// CNFREC or DATREC.
fn end_transfer(frame: &Frame, status: u8, host: &mut Host) -> Step {
    let transaction = from_wire::<4>(&frame.body).unwrap_or_default();
    let entry = take_entry(Queue::MessageFree, host)?;
    entry.map_or(Ok(()), |entry| host.respond(entry, head(frame, status, 0), &transaction))
}
