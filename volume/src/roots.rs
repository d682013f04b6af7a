//! A boot node's disc of roots. Each root is a file whose pages are a satellite's whole `$SYSTEM`.

use t16_emu::config::DeviceName;

use crate::{Disc, FileName, Label, Layout, MOST_PAGES, Structure, Volume};

pub const ROOT_PAGES: u16 = 2048;
/// It has room for the most satellites that an Ethernet can have, so that a kept one fits any number.
pub const DISC_PAGES: u16 = MOST_PAGES;

/// The first page of a root.
pub fn first_page(disc: DeviceName, root: usize) -> Result<u16, String> {
    Ok(Layout::fresh(disc, DISC_PAGES, false)?.files + root as u16 * ROOT_PAGES)
}

fn name_of(root: usize) -> Result<FileName, String> {
    format!("ROOTS.ROOT{root}").parse()
}

impl Volume {
    pub fn holds_roots(&self) -> bool {
        self.layout.name.to_string().starts_with("$ROOTS")
            && name_of(0).is_ok_and(|first| self.slot_of(first).is_some())
    }

    /// What a root holds. One that the disc lacks is added, blank, after any that it lacks before that.
    pub fn root(&mut self, root: usize) -> Result<Disc, String> {
        let name = name_of(root)?;
        for name in (0..=root).map(name_of) {
            let name = name?;
            if self.slot_of(name).is_some() {
                continue;
            }
            let (extent_pages, security) = ([ROOT_PAGES, 1], [Label::OWNER; 4]);
            let label = Label { extent_pages, security, ..Label::new(Structure::Unstructured) };
            self.add_bytes(name, label, &[])?;
        }
        let first = first_page(self.layout.name, root)?;
        if self.file(name)?.label.extents.first() != Some(&first) {
            return Err(format!("{} has {name} in the wrong place", self.layout.name));
        }
        let mut disc = Disc::blank(ROOT_PAGES);
        for page in 0..ROOT_PAGES {
            disc.set_page(page, self.page(first + page));
        }
        Ok(disc)
    }

    /// Writes the pages in which a root has changed.
    pub fn update_root(&mut self, root: usize, old: &Disc, new: &Disc) -> Result<(), String> {
        let first = first_page(self.layout.name, root)?;
        for page in old.differences(new) {
            self.patch((first + page, 0), new.page(page));
        }
        Ok(())
    }
}
