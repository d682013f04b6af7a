//! A volume with some words changed, as `t16 disc` reads and changes it.
#![no_main]

use std::sync::LazyLock;

use t16_volume::{AlternateKey, Disc, Key, Label, Structure, Volume};

/// The disc, and those of its pages that hold anything.
static SOUND: LazyLock<(Disc, Vec<u16>)> = LazyLock::new(|| {
    let mut volume = Volume::format("$DATA".parse().unwrap(), 240, false).unwrap();
    let mut keyed = Label::new(Structure::KeySequenced);
    keyed.key = Key { offset: 0, bytes: 4 };
    let key = Key { offset: 3, bytes: 2 };
    keyed.alternates.push(AlternateKey { tag: 1, key, is_unique: false, null: None });
    let records: Vec<String> = (0..30).map(|number| format!("{number:04}{:200}", "")).collect();
    let records: Vec<&[u8]> = records.iter().map(String::as_bytes).collect();
    volume.add_records("a.keyed".parse().unwrap(), keyed, &records).unwrap();
    let plain = Label::new(Structure::Unstructured);
    volume.add_bytes("a.plain".parse().unwrap(), plain, b"text").unwrap();
    let disc = volume.halves()[0].clone().unwrap();
    let mut pages = disc.differences(&Disc::blank(0));
    pages.push(volume.layout().log);
    (disc, pages)
});

libfuzzer_sys::fuzz_target!(|changes: Vec<(u8, u16, u16)>| {
    let (mut disc, pages) = (SOUND.0.clone(), &SOUND.1);
    for (page, offset, word) in changes {
        disc.patch(pages[usize::from(page) % pages.len()], usize::from(offset % 1024), &[word]);
    }
    let Ok(mut volume) = Volume::open([Some(disc), None]) else { return };
    _ = (volume.leak(), volume.free_pages());
    for file in volume.files().into_iter().flatten() {
        match file.label.structure {
            Structure::Unstructured => _ = volume.bytes(&file),
            _ => _ = volume.records(&file),
        }
    }
    if volume.check().is_empty() {
        _ = volume.purge("a.plain".parse().unwrap());
        _ = volume.add_bytes("a.new".parse().unwrap(), Label::new(Structure::Unstructured), b"new");
    }
});
