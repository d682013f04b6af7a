//! One node's lock database, read from extended memory by the layouts in the image's symbols.

use t16_isa::Space;
use t16_isa::debug_info::DebugInfo;

use super::{Lock, Mode, Owner, Resource};
use crate::guardian::sca;
use crate::inspect::{View, quoted};

/// Longer than any list, so that one that is being changed cannot be followed for ever.
const LONGEST_LIST: usize = 1 << 15;

pub struct Database<'a> {
    view: View<'a>,
    symbols: &'a DebugInfo,
}

impl<'a> Database<'a> {
    pub fn of(view: View<'a>) -> Database<'a> {
        Database { view, symbols: view.symbols.of(Space::UserData) }
    }

    fn constant(&self, name: &str) -> Result<u16, String> {
        let value = self.symbols.constant(name).ok_or(format!("$SCA has no `{name}`"))?;
        Ok(value as u16)
    }

    fn offset(&self, structure: &str, field: &str) -> Result<u32, String> {
        let found = self.symbols.structure(structure).and_then(|it| it.field(field));
        found.map(|it| it.offset).ok_or(format!("$SCA has no `{structure}.{field}`"))
    }

    fn bytes(&self, handle: u16, offset: u32, count: u32) -> Result<Vec<u8>, String> {
        let start = u32::from(handle) * u32::from(self.constant("lck^handle^words")?);
        let word = |at: u32| self.view.memory.peek_physical(start + at / 2).unwrap_or_default();
        Ok((offset..offset + count).map(|at| word(at).to_be_bytes()[at as usize % 2]).collect())
    }

    fn word(&self, handle: u16, offset: u32) -> Result<u16, String> {
        self.bytes(handle, offset, 2).map(|bytes| u16::from_be_bytes([bytes[0], bytes[1]]))
    }

    /// The handles of a list that is linked through the `next` of a structure.
    fn list(&self, structure: &str, first: u16) -> Result<Vec<u16>, String> {
        let link = self.offset(structure, "next")?;
        let handles = std::iter::successors(Some(first), |&handle| self.word(handle, link).ok());
        Ok(handles.take_while(|&handle| handle != 0).take(LONGEST_LIST).collect())
    }

    fn lock(&self, handle: u16) -> Result<Lock, String> {
        let offset = |field| self.offset("lkb^def", field);
        let byte = |field| Ok::<u8, String>(self.bytes(handle, offset(field)?, 1)?[0]);
        let word = |field| self.word(handle, offset(field)?);
        let flags = word("flags")?;
        let has = |flag| Ok::<bool, String>(flags & self.constant(flag)? != 0);
        let node = byte("node")?;
        let owner = if word("marks")? & self.constant("lck^orphan")? != 0 {
            Owner::Orphan(node)
        } else if has("lck^cvtsys")? {
            Owner::System(node)
        } else {
            Owner::Process(node, word("pid")?)
        };
        Ok(Lock {
            owner,
            number: self.word(handle, offset("id")? + 2)?,
            granted: Mode(byte("granted")?),
            requested: Mode(byte("requested")?),
            counts_as_waiting: !has("lck^nodlckwt")?,
            counts_as_blocking: !has("lck^nodlckblk")? && !has("lck^cvtsys")?,
        })
    }

    /// The names from the root down to a resource, and the root.
    fn path(&self, mut handle: u16) -> Result<(String, u16), String> {
        let (name, parent) = (self.offset("rsb^def", "name")?, self.offset("rsb^def", "parent")?);
        let longest = self.constant("lck^name^bytes")?;
        let mut names = Vec::new();
        loop {
            let first = self.word(handle, name)?;
            let text = quoted(&self.bytes(handle, name + 1, (first >> 8 & longest).into())?);
            let is_system = first & self.constant("system^name")? != 0;
            names.insert(0, if is_system { format!("system {text}") } else { text });
            match self.word(handle, parent)? {
                above if above != 0 && names.len() < LONGEST_LIST => handle = above,
                _ => return Ok((names.join(" / "), handle)),
            }
        }
    }

    /// A field of a resource's `bits`, which are numbered from the left.
    fn bits(&self, handle: u16, first: &str, count: u16) -> Result<u16, String> {
        let at = self.offset("rsb^def", "value")? + self.offset("lck^value^def", "bits")?;
        Ok(self.word(handle, at)? << self.constant(first)? >> (16 - count))
    }

    fn node(&self, handle: u16, first_bit: &str) -> Result<Option<u16>, String> {
        let node = self.bits(handle, first_bit, self.constant("lck^node^bits")?)?;
        Ok((node != self.constant("lck^nowhere")?).then_some(node))
    }

    fn resource(&self, handle: u16) -> Result<Resource, String> {
        let queues = self.offset("rsb^def", "queues")?;
        let queue = |index: u32| -> Result<Vec<Lock>, String> {
            let locks = self.list("lkb^def", self.word(handle, queues + 2 * index)?)?;
            locks.into_iter().map(|lock| self.lock(lock)).collect()
        };
        let value = self.offset("rsb^def", "value")? + self.offset("lck^value^def", "words")?;
        let mut value =
            self.bytes(handle, value, 2 * u32::from(self.constant("lck^value^words")?))?;
        value.truncate(value.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1));
        let (path, root) = self.path(handle)?;
        Ok(Resource {
            path,
            master: self.node(handle, "lck^master^bit")?,
            directory: self.node(root, "lck^directory^bit")?,
            value,
            is_valid: self.bits(handle, "lck^invalid^bit", 1)? == 0,
            granted: queue(0)?,
            converting: queue(1)?,
            waiting: queue(2)?,
        })
    }

    /// Every resource that the node knows.
    pub fn resources(&self) -> Result<Vec<Resource>, String> {
        let mut resources = Vec::new();
        // A page of the table that has never been touched is absent, and holds nothing.
        for first in sca::global(self.view, "lck^table")?.elements().flat_map(|it| it.value()) {
            for handle in self.list("rsb^def", first as u16)? {
                resources.push(self.resource(handle)?);
            }
        }
        Ok(resources)
    }
}
