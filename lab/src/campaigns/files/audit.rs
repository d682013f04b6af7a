//! `$SHARE`, as the host's own checker reads it from the drives.

use std::collections::BTreeMap;

use t16_emu::Machine;
use t16_volume::Record;

use super::ledger::Ledger;
use crate::campaigns::storage::discs::{self, read};

/// Of a cell in one of a client's files.
const BLOCK_BYTES: usize = 1_400;
const GARBLED: u16 = u16::MAX;

/// If every node died now, the volume would be sound. Its members may differ in a write under way.
pub fn check_in_use(machine: &Machine) -> Result<(), String> {
    if discs::members(machine).len() < 2 {
        // One is on its way to the other server.
        return Ok(());
    }
    read(machine)?.check_files().first().map_or(Ok(()), |flaw| Err(format!("$SHARE: {flaw}")))
}

fn word(bytes: &[u8], at: usize) -> u16 {
    bytes.get(2 * at..2 * at + 2).map_or(GARBLED, |it| u16::from_be_bytes([it[0], it[1]]))
}

fn value_in(cell: u16, bytes: &[u8]) -> u16 {
    let is_whole = bytes.chunks(4).all(|it| it == &bytes[..it.len()]);
    let is_own = word(bytes, 0) == cell || bytes.iter().all(|&it| it == 0);
    if is_whole && is_own { word(bytes, 1) } else { GARBLED }
}

/// After the last client and a rebuild.
pub fn check_at_rest(machine: &Machine, ledger: &Ledger) -> Result<(), String> {
    let volume = read(machine)?;
    if let Some(flaw) = volume.check().first() {
        return Err(format!("$SHARE: {flaw}"));
    } else if let Some(leak) = volume.leak() {
        return Err(format!("after a rebuild, {leak}"));
    }
    let records = |name: &str| -> Result<Vec<Vec<u8>>, String> {
        let records = volume.records(&volume.file(name.parse()?)?)?;
        Ok(records.into_iter().map(|Record { bytes, .. }| bytes).collect())
    };
    let table = records("LOAD.TABLE")?;
    let mut cells: BTreeMap<u16, u16> =
        table.iter().map(|it| (word(it, 0), value_in(word(it, 0), it))).collect();
    for file in volume.files().into_iter().flatten() {
        let name = file.name.to_string();
        if file.name.is_discarded() {
            return Err(format!("after a rebuild, {name} is still there"));
        }
        let Some(Ok(first)) = name.strip_prefix("LOAD.F").map(str::parse::<u16>) else { continue };
        for (cell, block) in (first..).zip(volume.bytes(&file).chunks(BLOCK_BYTES)) {
            cells.insert(cell, value_in(cell, block));
        }
    }
    ledger.audit_cells(&cells)?;
    ledger.audit_counter(records("LOAD.COUNTER")?.first().map_or(GARBLED, |it| word(it, 0)))?;
    let entry = |bytes: &Vec<u8>| (usize::from(word(bytes, 0)), word(bytes, 1));
    ledger.audit_journal(&records("LOAD.JOURNAL")?.iter().map(entry).collect::<Vec<_>>())
}

/// The pages that are taken, and that no file has.
pub fn stray_pages(machine: &Machine) -> u64 {
    read(machine).ok().and_then(|it| it.leak()).map_or(0, |leak| leak.pages as u64)
}
