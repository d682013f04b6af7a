//! The port's sending side: choose the next packet, load it, give it to the link, and report.
//!
//! One packet is in flight at a time, which is why a sequence number of one bit is enough.

use serde::{Deserialize, Serialize};

use super::host::{Host, Step};
use super::layout::{Circuit, PRIORITIES, Queue, entry, flag, opcode, status};
use super::transfer::{ORDER_BYTES, Order, Transfer, packet_bytes, to_wire};
use super::{DECODE_TIME, Port, QUEUE_TIME, ToLink, channel_time};
use crate::ci::{Frame, MAX_BODY_BYTES, Outcome, PORTS, PathId};
use crate::cpu::Deed;
use crate::time::Time;

/// The port's own packets wait here, as those of others wait in the link's two buffers.
const LOOP_BUFFERS: usize = 4;

/// A command that has left its queue.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Command {
    entry: u16,
    port: u8,
    opcode: u8,
    flags: u8,
}

impl Command {
    fn free_queue(self) -> Queue {
        if opcode::is_sequenced(self.opcode) { Queue::MessageFree } else { Queue::DatagramFree }
    }
}

/// A SNDDAT that is under way.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Sending {
    command: Command,
    transfer: Transfer,
    /// Why its circuit closed, if it has.
    failure: Option<u8>,
}

/// A packet to send.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Job {
    frame: Frame,
    path: Option<PathId>,
    /// The command that ends with it.
    command: Option<Command>,
}

impl Job {
    pub fn new(frame: Frame, path: Option<PathId>) -> Job {
        Job { frame, path, command: None }
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) enum Stage {
    #[default]
    Choosing,
    Loading(Job),
    /// From here on the job's frame has no body.
    WithLink(Job),
    /// With its status.
    Sent(Job, u8),
    /// The command sends nothing more, and has this status.
    Ending(Command, u8),
}

impl Port {
    /// How long the next step of sending takes, if there is one to take.
    pub(super) fn sending_time(&self) -> Option<Time> {
        let work = &self.work;
        match &work.stage {
            Stage::Choosing => (work.doorbell
                || self.owed_packets() > 0
                || work.sendings.iter().any(Option::is_some))
            .then_some(DECODE_TIME),
            Stage::Loading(job) => Some(channel_time(&job.frame).max(QUEUE_TIME)),
            Stage::WithLink(_) => None,
            Stage::Sent(..) | Stage::Ending(..) => Some(QUEUE_TIME),
        }
    }

    /// The replies and transfers that other ports wait for.
    pub(super) fn owed_packets(&self) -> usize {
        self.work.replies.len() + self.work.returns.iter().map(|it| it.len()).sum::<usize>()
    }

    pub(super) fn send_step(&mut self, host: &mut Host) -> Step {
        self.work.stage = match self.work.stage.clone() {
            Stage::Choosing => self.choose(host)?,
            Stage::Loading(job) => self.launch(job),
            waiting @ Stage::WithLink(_) => waiting,
            Stage::Sent(job, status) => {
                self.settle(&job, status, host).map(|()| Stage::Choosing)?
            }
            Stage::Ending(command, status) => {
                retire(command, status, host).map(|()| Stage::Choosing)?
            }
        };
        Ok(())
    }

    fn choose(&mut self, host: &mut Host) -> Step<Stage> {
        if let Some(reply) = self.work.replies.pop_front() {
            return Ok(Stage::Loading(reply));
        }
        for priority in (0..PRIORITIES).rev() {
            for is_return in [self.work.returns_first, !self.work.returns_first] {
                let found = match is_return {
                    true => self.return_data(priority, host)?,
                    false => self.serve_queue(priority, host)?,
                };
                if let Some(stage) = found {
                    self.work.returns_first = !is_return;
                    return Ok(stage);
                }
            }
        }
        self.work.doorbell = false;
        Ok(Stage::Choosing)
    }

    fn return_data(&mut self, priority: usize, host: &mut Host) -> Step<Option<Stage>> {
        let returns = &mut self.work.returns[priority];
        let Some(transfer) = returns.front_mut() else { return Ok(None) };
        let packet = transfer.next_packet(self.number, host)?;
        let frame = packet.unwrap_or_else(|refusal| transfer.refusal(self.number, refusal));
        if frame.flags & flag::LAST != 0 {
            returns.pop_front();
        }
        Ok(Some(Stage::Loading(Job::new(frame, None))))
    }

    fn serve_queue(&mut self, priority: usize, host: &mut Host) -> Step<Option<Stage>> {
        if let Some(sending) = self.work.sendings[priority].take() {
            return self.send_data(priority, sending, host).map(Some);
        } else if !self.work.doorbell {
            return Ok(None);
        }
        let Some(entry) = host.remove(Queue::COMMANDS[priority])? else { return Ok(None) };
        let [[port, _], [opcode, flags]] =
            host.read_words(entry, entry::PORT_AND_STATUS)?.map(u16::to_be_bytes);
        self.decode(priority, Command { entry, port, opcode, flags }, host).map(Some)
    }

    fn decode(&mut self, priority: usize, command: Command, host: &mut Host) -> Step<Stage> {
        let Command { entry, port, opcode, flags } = command;
        let end = |status| Ok(Stage::Ending(command, status));
        if usize::from(port) >= PORTS {
            return end(status::BAD_DESTINATION);
        }
        let is_closed = !self.circuit(port).contains(Circuit::OPEN);
        let (mut wire_flags, mut path) = (0, None);
        let body = match opcode {
            opcode::CONFIRM | opcode::RETURN_DATA => return end(status::UNKNOWN_COMMAND),
            _ if is_closed && opcode::is_sequenced(opcode) => return end(status::CIRCUIT_CLOSED),
            opcode::DATAGRAM | opcode::MESSAGE => {
                let length = usize::from(host.read(entry, entry::BODY)?);
                if length > host.setup.room(command.free_queue()).min(MAX_BODY_BYTES) {
                    return end(status::BAD_PACKET_SIZE);
                }
                let start = host.own(entry, entry::TEXT, length.div_ceil(2))?;
                let text = host.read_bytes(start, length)?;
                host.tell(Deed::TextSent, (self.number, port, opcode, &text), start, length);
                text
            }
            opcode::REQUEST_ID => {
                wire_flags = flag::fields(flag::low_field(flags), 0);
                path = PathId::BOTH.into_iter().find(|&path| path_flags(path) == wire_flags);
                to_wire(&host.read_words::<4>(entry, entry::BODY)?)
            }
            opcode::SEND_DATA | opcode::REQUEST_DATA_0..=opcode::REQUEST_DATA_2 => {
                let order = Order::from_words(host.read_words(entry, entry::BODY)?);
                if packet_bytes(flags) as usize + ORDER_BYTES > MAX_BODY_BYTES {
                    return end(status::BAD_PACKET_SIZE);
                } else if opcode == opcode::SEND_DATA {
                    let transfer = Transfer::new(port, opcode, flags, priority as u8, order);
                    let sending = Sending { command, transfer, failure: None };
                    return self.send_data(priority, sending, host);
                }
                wire_flags = flag::fields(0, flag::high_field(flags));
                order.to_wire()
            }
            opcode::SET_CIRCUIT => return self.set_circuit(command, host).and(end(status::OK)),
            _ => return end(status::UNKNOWN_COMMAND),
        };
        let frame = Frame { to: port, from: self.number, opcode, flags: wire_flags, body };
        Ok(Stage::Loading(Job { frame, path, command: Some(command) }))
    }

    fn send_data(&mut self, priority: usize, mut sending: Sending, host: &mut Host) -> Step<Stage> {
        let packet = match sending.failure {
            Some(status) => Err(status),
            None => sending.transfer.next_packet(self.number, host)?,
        };
        Ok(match packet {
            Err(status) => Stage::Ending(sending.command, status),
            Ok(frame) if frame.flags & flag::LAST != 0 => {
                Stage::Loading(Job { frame, path: None, command: Some(sending.command) })
            }
            Ok(frame) => {
                self.work.sendings[priority] = Some(sending);
                Stage::Loading(Job::new(frame, None))
            }
        })
    }

    fn set_circuit(&mut self, Command { entry, port, .. }: Command, host: &mut Host) -> Step {
        let [mask, value] = host.read_words(entry, entry::BODY)?.map(Circuit::from_bits_truncate);
        let old = *self.circuit(port);
        host.write(entry, entry::OLD_VALUE, &[old.bits()])?;
        let new = (old - mask) | (value & mask);
        *self.circuit(port) = new;
        if !new.contains(Circuit::OPEN) {
            self.close_circuit(port, status::CIRCUIT_CLOSED);
        }
        let good = Circuit::PATHS.map(|path| new.contains(path));
        self.for_link.push(ToLink::MarkPaths { to: port, good });
        Ok(())
    }

    /// Drops the transfers on a circuit. Those of this host end with `status`.
    fn close_circuit(&mut self, port: u8, status: u8) {
        self.circuit(port).remove(Circuit::OPEN);
        let work = &mut self.work;
        work.replies.retain(|it| it.frame.to != port || !opcode::is_sequenced(it.frame.opcode));
        work.returns.iter_mut().for_each(|returns| returns.retain(|it| it.to != port));
        for sending in work.sendings.iter_mut().flatten().filter(|it| it.transfer.to == port) {
            sending.failure.get_or_insert(status);
        }
    }

    fn launch(&mut self, mut job: Job) -> Stage {
        let mut frame = Frame { body: std::mem::take(&mut job.frame.body), ..job.frame };
        let is_odd = self.circuit(frame.to).contains(Circuit::SEND_SEQUENCE);
        if is_odd && opcode::is_sequenced(frame.opcode) {
            frame.flags |= flag::SEQUENCE;
        }
        if frame.to != self.number {
            self.for_link.push(ToLink::Send(frame, job.path));
            Stage::WithLink(job)
        } else if self.work.arrivals.len() < LOOP_BUFFERS {
            self.work.arrivals.push_back((frame, job.path.unwrap_or_default()));
            Stage::Sent(job, status::OK)
        } else {
            Stage::Sent(job, status::no_path([Some(Outcome::Nak); 2]))
        }
    }

    pub(super) fn link_has_sent(&mut self, by_path: [Option<Outcome>; 2]) {
        let Stage::WithLink(job) = self.work.stage.clone() else { return };
        // The link has marked its own table in the same way.
        for (path, outcome) in Circuit::PATHS.into_iter().zip(by_path) {
            if let Some(outcome) = outcome {
                self.circuit(job.frame.to).set(path, outcome != Outcome::NoResponse);
            }
        }
        let arrived = by_path.contains(&Some(Outcome::Ack));
        let status = if arrived { status::OK } else { status::no_path(by_path) };
        self.work.stage = Stage::Sent(job, status);
    }

    /// Tells the host how a packet fared, if it must know, and moves its circuit on or closes it.
    fn settle(&mut self, job: &Job, status: u8, host: &mut Host) -> Step {
        let Frame { to, opcode, .. } = job.frame;
        if let Some(command) = job.command {
            retire(command, status, host)?;
        } else if status != status::OK
            && matches!(opcode, opcode::CONFIRM | opcode::RETURN_DATA)
            && let Some(entry) = host.take_free(Queue::DatagramFree)?
        {
            host.respond(entry, [to, status, opcode, 0], &[])?;
        }
        self.stats.sent += u64::from(status == status::OK);
        self.stats.undelivered += u64::from(status != status::OK);
        match (opcode::is_sequenced(opcode), status) {
            (false, _) => {}
            (true, status::OK) => self.circuit(to).toggle(Circuit::SEND_SEQUENCE),
            (true, _) => self.close_circuit(to, status),
        }
        Ok(())
    }
}

/// The flags that name a path.
pub(super) fn path_flags(path: PathId) -> u8 {
    flag::fields(path.index() as u8 + 1, 0)
}

/// Gives a command's entry back to the host.
fn retire(command: Command, status: u8, host: &mut Host) -> Step {
    let responds = status != status::OK || command.flags & flag::RESPONSE != 0;
    let queue = if responds { Queue::Response } else { command.free_queue() };
    host.insert(queue, command.entry)?;
    host.write(command.entry, entry::PORT_AND_STATUS, &[u16::from_be_bytes([command.port, status])])
}
