//! Observers of one kind, which go on a machine's CPUs for each slice of a run.

use t16_emu::cpu::Observer;
use t16_emu::memory::Watched;
use t16_emu::{CpuId, Machine, Time};

use crate::history::Survey;

/// An observer that says what it wants to see.
pub trait Eye: Observer {
    fn watched(&self) -> Watched {
        Watched::default()
    }

    fn wants_every_step(&self) -> bool {
        false
    }

    /// Called before each slice, since the host may have changed the CPU between two.
    fn opens(&mut self, _cpu: &t16_emu::Cpu, _now: Time) {}

    /// Whether a replay may end, as far as it is concerned.
    fn has_seen_enough(&self) -> bool {
        false
    }
}

pub struct Probes<E>(Vec<(CpuId, Option<Box<E>>)>);

impl<E: Eye> Probes<E> {
    pub fn on(cpu: CpuId, eye: E) -> Probes<E> {
        Probes::from_iter([(cpu, eye)])
    }

    pub fn eyes(&mut self) -> impl Iterator<Item = &mut E> {
        self.0.iter_mut().filter_map(|(_, eye)| eye.as_deref_mut())
    }

    pub fn into_eyes(self) -> impl Iterator<Item = E> {
        self.0.into_iter().filter_map(|(_, eye)| eye.map(|eye| *eye))
    }
}

impl<E> FromIterator<(CpuId, E)> for Probes<E> {
    fn from_iter<I: IntoIterator<Item = (CpuId, E)>>(eyes: I) -> Probes<E> {
        Probes(eyes.into_iter().map(|(id, eye)| (id, Some(Box::new(eye)))).collect())
    }
}

impl<E: Eye> Survey for Probes<E> {
    fn prepare(&mut self, machine: &mut Machine) {
        let now = machine.now();
        for (id, eye) in &mut self.0 {
            let Some(mut eye) = eye.take() else { continue };
            let cpu = &mut machine.nodes[id.node].cpus[id.cpu];
            eye.opens(cpu, now);
            let (watched, every_step) = (eye.watched(), eye.wants_every_step());
            cpu.attach(eye, watched, every_step);
        }
    }

    fn gather(&mut self, machine: &mut Machine) -> bool {
        for (id, eye) in &mut self.0 {
            *eye = machine.nodes[id.node].cpus[id.cpu].detach();
        }
        !self.0.is_empty() && self.eyes().all(|eye| eye.has_seen_enough())
    }
}
