//! A boot node's disc of roots. Each root is a file whose pages are a satellite's whole `$SYSTEM`.

use t16_emu::config::DeviceName;

use crate::{Disc, Label, Layout, Structure, Volume};

pub const ROOT_PAGES: u16 = 2048;
/// More than the label, the map, the directory and the log of any volume take.
const OVERHEAD_PAGES: u16 = 512;

/// The size of a disc of so many roots.
pub fn disc_pages(roots: usize) -> u16 {
    OVERHEAD_PAGES + roots as u16 * ROOT_PAGES
}

/// The first page of a root, on a disc of so many pages.
pub fn first_page(disc: DeviceName, pages: u16, root: usize) -> Result<u16, String> {
    Ok(Layout::fresh(disc, pages, false)?.files + root as u16 * ROOT_PAGES)
}

impl Volume {
    /// What a root holds. One that the disc lacks is added, blank; they must come in order.
    pub fn root(&mut self, root: usize) -> Result<Disc, String> {
        let name = format!("ROOTS.ROOT{root}").parse()?;
        if self.slot_of(name).is_none() {
            let (extent_pages, security) = ([ROOT_PAGES, 1], [Label::OWNER; 4]);
            let label = Label { extent_pages, security, ..Label::new(Structure::Unstructured) };
            self.add_bytes(name, label, &[])?;
        }
        let first = self.first_root_page(root)?;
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
        let first = self.first_root_page(root)?;
        for page in old.differences(new) {
            self.patch((first + page, 0), new.page(page));
        }
        Ok(())
    }

    fn first_root_page(&self, root: usize) -> Result<u16, String> {
        first_page(self.layout.name, self.layout.pages, root)
    }
}
