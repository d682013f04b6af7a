//! Reading the data of a node's `$SCA`, whether or not it has its CPU.

use t16_emu::{Cpu, Machine};
use t16_isa::Space;

use super::Process;
use super::tables::Item;
use crate::inspect::{Place, View};

const PROGRAM: &str = "cluster";

pub fn check_image(machine: &Machine) -> Result<(), String> {
    let is_there = machine.image().programs.iter().any(|it| it.name.eq_ignore_ascii_case(PROGRAM));
    if is_there { Ok(()) } else { Err("the image has no cluster software".into()) }
}

/// A global of the program, in a view of what [`primary`] gives.
pub(super) fn global<'a>(view: View<'a>, name: &str) -> Result<Item<'a>, String> {
    let variable = view.symbols.of(Space::UserData).global(name);
    let variable = variable.ok_or(format!("$SCA has no `{name}`"))?;
    Ok(Item { view, place: Place::variable(view, &view.innermost(), variable)? })
}

/// A copy of the CPU of the half that took over last, with that half's maps.
pub fn primary(machine: &Machine, node: usize) -> Result<Cpu, String> {
    let image = machine.image();
    let half = |cpu: &Cpu| {
        let is_sca =
            |it: &Process| it.program.as_ref().is_some_and(|it| it.eq_ignore_ascii_case(PROGRAM));
        let process = Process::all(View::of(cpu, image)).ok()?.into_iter().find(is_sca)?;
        let copy = process.inhabit(cpu, image).ok()?;
        let since = global(View::of(&copy, image), "incarnation").and_then(Item::value).ok()?;
        (since != 0).then_some((since, copy))
    };
    let cpus =
        machine.nodes[node].cpus.iter().filter(|cpu| !cpu.is_stopped() && !cpu.awaits_load());
    let newest = cpus.filter_map(half).max_by_key(|&(since, _)| since);
    newest.map(|(_, copy)| copy).ok_or("$SCA is not running".into())
}
