//! A node's CI port: its state, its seven queues as they lie in memory, and its circuits.
//! Or its Ethernet controller, with its filter and its rings.

use t16_emu::channel::{Controller, Status};
use t16_emu::ethernet::layout::{descriptor, flag};
use t16_emu::ethernet::{Adapter, AdapterStats};
use t16_emu::port::layout::{BACKWARD, Circuit, FORWARD, INTERLOCK, Queue, entry, opcode};
use t16_emu::port::{PortStats, Setup};
use t16_emu::{Cpu, Node};

const ENTRIES_SHOWN: usize = 4;
const QUEUE_NAMES: [&str; 7] = [
    "command 0",
    "command 1",
    "command 2",
    "command 3",
    "response",
    "datagram free",
    "message free",
];
const CAUSES: [(Status, &str); 6] = [
    (Status::RUNNING, "running"),
    (Status::NO_MESSAGE_ENTRY, "stopped: a message found the free queue empty"),
    (Status::CORRUPT_QUEUE, "stopped: a queue, a ring or the block that names them is corrupt"),
    (Status::MEMORY_ERROR, "stopped: it could not reach memory"),
    (Status::SANITY_TIMER, "stopped: its sanity timer ran out"),
    (Status::PORT_FAILED, "failed"),
];

pub fn port(node: &Node, number: usize) -> String {
    if let Some((adapter, controller)) = node.channel.adapter() {
        return ethernet_controller(adapter, controller, node, number);
    }
    let Some((port, controller)) = node.channel.port() else {
        return format!("node {number} has no CI port\n");
    };
    let PortStats { sent, undelivered, received, duplicates, discarded, interrupts, .. } =
        port.stats;
    let mut text = format!(
        "port {number}: {}; controller {}, owned by CPU {}\n\
         packets: {sent} sent, {undelivered} undelivered, {received} received, \
         {duplicates} duplicates, {discarded} discarded; {interrupts} interrupts\n",
        state(port.status()),
        controller.number,
        controller.owner(),
    );
    if let Some(setup) = port.setup() {
        let cpu = &node.cpus[usize::from(controller.owner())];
        text += "queue          header   entries\n";
        for (queue, name) in Queue::COMMANDS.into_iter().chain(Queue::OTHERS).zip(QUEUE_NAMES) {
            text += &format!("{name:13}  {}\n", describe_queue(setup, cpu, queue));
        }
    }
    for (remote, circuit) in port.circuits().enumerate().filter(|it| it.1.contains(Circuit::OPEN)) {
        let bit = |bit| u8::from(circuit.contains(bit));
        let [a, b] = Circuit::PATHS.map(|it| if circuit.contains(it) { "good" } else { "bad" });
        text += &format!(
            "circuit to port {remote}: open; next to send {}, to receive {}; path a {a}, b {b}\n",
            bit(Circuit::SEND_SEQUENCE),
            bit(Circuit::RECEIVE_SEQUENCE)
        );
    }
    text
}

fn state(status: Status) -> &'static str {
    CAUSES.iter().find(|it| status.contains(it.0)).map_or("stopped", |it| it.1)
}

fn ethernet_controller(
    adapter: &Adapter,
    controller: &Controller,
    node: &Node,
    number: usize,
) -> String {
    let AdapterStats { fetched, stored, missed, interrupts } = adapter.stats;
    let mut text = format!(
        "Ethernet port {number}: {}; controller {}, owned by CPU {}\n\
         frames: {fetched} fetched, {stored} stored, {missed} missed; {interrupts} interrupts\n",
        state(adapter.status()),
        controller.number,
        controller.owner(),
    );
    let Some((setup, filter, rings)) = adapter.setup() else { return text };
    let mut taken = vec![filter.own.to_string()];
    taken.extend(filter.multicasts.iter().map(ToString::to_string));
    taken.extend(filter.takes_all_multicasts.then(|| "every multicast".into()));
    taken.extend(filter.takes_all.then(|| "every frame".into()));
    text += &format!("takes {}\n", taken.join(", "));
    let cpu = &node.cpus[usize::from(controller.owner())];
    for (name, ring) in ["transmit", "receive"].into_iter().zip(rings) {
        let flags = |at| setup.peek(cpu, ring.descriptor(at) + descriptor::FLAGS);
        let owned = (0..ring.descriptors).filter_map(flags).filter(|it| it & flag::OWNED != 0);
        text += &format!(
            "{name} ring at %{:06o}: it owns {} of {} descriptors, and is at number {}\n",
            ring.address,
            owned.count(),
            ring.descriptors,
            ring.next
        );
    }
    text
}

fn describe_queue(setup: Setup, cpu: &Cpu, queue: Queue) -> String {
    let header = setup.block.wrapping_add(queue.offset());
    let peek = |base: u16, offset| setup.peek(cpu, base.wrapping_add(offset));
    // Each entry must point back to the one before, so the walk cannot enter a loop.
    let (mut entries, mut last) = (Vec::new(), header);
    let is_sound = loop {
        match peek(last, FORWARD).filter(|&next| peek(next, BACKWARD) == Some(last)) {
            Some(next) if next == header => break true,
            Some(next) => last = next,
            None => break false,
        }
        entries.push(last);
    };
    let mut notes = Vec::new();
    let is_free = matches!(queue, Queue::DatagramFree | Queue::MessageFree);
    for &at in entries.iter().filter(|_| !is_free).take(ENTRIES_SHOWN) {
        let bytes = |offset| peek(at, offset).unwrap_or(0).to_be_bytes();
        let ([port, _], [code, _]) =
            (bytes(entry::PORT_AND_STATUS), bytes(entry::OPCODE_AND_FLAGS));
        let name = opcode::name(code).map_or(format!("opcode {code}"), String::from);
        notes.push(format!("{name} port {port} at %{at:06o}"));
    }
    if !is_free && entries.len() > ENTRIES_SHOWN {
        notes.push("...".into());
    }
    if peek(header, INTERLOCK).is_some_and(|word| word != 0) {
        notes.push("interlocked".into());
    }
    if !is_sound {
        notes.push(format!("the link from %{last:06o} is broken"));
    }
    format!("%{header:06o}  {:7}  {}", entries.len(), notes.join(", ")).trim_end().into()
}
