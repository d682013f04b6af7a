//! `t16 list`: everything built in, by the command that takes it.

use t16_lab::{campaigns, ci, dynabus, experiments, locks};

use crate::failure::{Failure, Outcome};
use crate::machine_file::MachineFile;
use crate::{builtin, output};

pub fn execute() -> Outcome {
    let machine = |(name, text)| Ok((name, MachineFile::parse(name, text)?.summary().to_string()));
    let machines: Result<Vec<_>, String> = builtin::machines().map(machine).collect();
    let sections = [
        section("Machines (t16 run, t16 debug)", machines.map_err(Failure::BadInput)?),
        section(
            "CI workloads (t16 measure ci, t16 measure ethernet)",
            ci::RUNS.iter().map(|it| (it.name, it.summary())),
        ),
        section(
            "Dynabus workloads (t16 measure dynabus)",
            dynabus::BUILT_IN.iter().map(|it| (it.name, it.summary)),
        ),
        section(
            "Experiments (t16 reproduce)",
            experiments::EXPERIMENTS.iter().map(|it| (it.name, it.summary)),
        ),
        section(
            "Campaigns (t16 campaign)",
            campaigns::CAMPAIGNS.iter().map(|it| (it.name, it.summary)),
        ),
        section(
            "Lock scenarios (t16 locks)",
            locks::BUILT_IN.iter().map(|it| (it.name, it.summary())),
        ),
    ];
    output::print(sections.join("\n"))
}

fn section<'a>(
    title: &str,
    rows: impl IntoIterator<Item = (&'a str, impl std::fmt::Display)>,
) -> String {
    let rows: Vec<_> = rows.into_iter().collect();
    let width = rows.iter().map(|(name, _)| name.len()).fold(14, usize::max);
    let rows = rows.iter().map(|(name, summary)| format!("  {name:width$} {summary}\n"));
    format!("{title}\n{}", rows.collect::<String>())
}
