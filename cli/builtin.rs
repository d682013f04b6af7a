//! The images and machines that `build.rs` takes from `roms/`.

use t16_isa::Image;

include!(concat!(env!("OUT_DIR"), "/builtin.rs"));

/// What a machine file writes before the name of a built-in image.
pub const PREFIX: &str = "builtin:";

pub fn image(name: &str) -> Result<Image, String> {
    let unknown = || t16_text::unknown("built-in image", name, IMAGES.iter().map(|found| found.0));
    let (_, rom) =
        IMAGES.iter().find(|found| found.0.eq_ignore_ascii_case(name)).ok_or_else(unknown)?;
    Image::from_rom(rom).map_err(|error| error.to_string())
}

/// Each machine's name and the text of its file.
pub fn machines() -> impl Iterator<Item = (&'static str, &'static str)> {
    MACHINES.iter().copied()
}
