//! Privileged code of any kind on two joined nodes with discs. Both schedulers must agree.
#![no_main]

use std::sync::{Arc, LazyLock};

use t16_emu::config::{Medium, PortConfig, PrinterConfig, VolumeConfig};
use t16_emu::{Engine, Machine, MachineConfig, Time};
use t16_isa::{Image, Space};

/// Where the input's code goes, and its data, which begins with the port's block.
const CODE: u16 = 512;
const DATA: u16 = 600;
const PAGE_TABLE: u16 = 512;

/// It starts the port, and has every interrupt go on at a later word of the input.
const HARNESS: &str = "
        .macro put address, word\n LDC word\n LDC address\n SWAS\n .endm
        .repeat 17, n\n put %176014 + 4*n, 20000 + 20*n\n put %176016 + 4*n, resume\n .endr
        .repeat 4, n\n put %174102 + 32*n, 64\n .endr
        put %174241, 512
        LDC 600\n LDC 8 << 8 | 5 << 3\n EIO
        LDC %377\n XMSK\n LDC 512\n SETP
resume: IIO\n LDC %3407\n STOR L-1\n LOAD L-2\n ADDI 1\n ANRI 255\n LDC 512\n LOR\n STOR L-2\n IXIT";

static IMAGE: LazyLock<Arc<Image>> =
    LazyLock::new(|| t16_tal::build_text("harness.asm", HARNESS).unwrap().image.into());

fn config(medium: Medium) -> MachineConfig {
    let (mut config, cpus) = (MachineConfig::uniform(2, 2), [0, 1]);
    if medium == Medium::Ethernet {
        (config.ci, config.ethernet) = (None, Some(Default::default()));
    }
    for node in &mut config.nodes {
        let name = "$DATA".parse().unwrap();
        node.volumes.push(VolumeConfig { name, controller: 2, mirror: Some(3), cpus, pages: 64 });
        node.printers.push(PrinterConfig { name: "$LP".parse().unwrap(), controller: 4, cpus });
        node.port = Some(PortConfig { medium, controller: 5, cpus });
    }
    config
}

libfuzzer_sys::fuzz_target!(|input: (bool, Vec<u16>, Vec<(u8, u16)>)| {
    let (is_ethernet, code, data) = input;
    let medium = if is_ethernet { Medium::Ethernet } else { Medium::Ci };
    let mut fast = Machine::new(config(medium), IMAGE.clone(), 0).unwrap();
    // Seven empty queues, for the input to spoil.
    let queues = (DATA..DATA + 21).step_by(3).flat_map(|at| [(at, at), (at + 1, at)]);
    let pages = (0..64).map(|page| (PAGE_TABLE + page, page));
    let data = data.iter().map(|&(at, word)| (DATA + u16::from(at), word));
    let data: Vec<_> = queues.filter(|_| !is_ethernet).chain(pages).chain(data).collect();
    for cpu in fast.nodes.iter_mut().flat_map(|node| &mut node.cpus) {
        for (at, &word) in (CODE..CODE + 256).zip(&code) {
            cpu.memory.poke(Space::SystemCode, at, word);
        }
        for &(at, word) in &data {
            cpu.memory.poke(Space::SystemData, at, word);
        }
    }
    let (mut lockstep, end) = (fast.clone(), Time::from_us(600));
    assert_eq!(fast.run(end, Engine::Fast), lockstep.run(end, Engine::Lockstep));
    assert_eq!(fast.digest(), lockstep.digest());
});
