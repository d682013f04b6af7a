//! The volumes, as the host reads them from the drives.

use t16_emu::Machine;
use t16_volume::Volume;

use super::ledger::Bookings;
use super::orders::Stay;

const HOTEL_VOLUME: &str = "$DATA";
const BOOKINGS: &str = "HOTEL.BOOKINGS";
/// Where booking^def, in guest-os/programs/hotel/protocol.tal, has the night, the room and the guest.
const FIELDS: [std::ops::Range<usize>; 3] = [0..6, 6..10, 10..30];

/// Every volume must have both its halves up and equal, and sound files whose indexes agree with
/// their records.
pub fn check_volumes(machine: &Machine) -> Result<(), String> {
    for name in machine.config().nodes[0].volumes.iter().map(|volume| volume.name) {
        let volume = Volume::of(&machine.nodes[0], name)?;
        if volume.halves().iter().any(Option::is_none) {
            return Err(format!("a half of {name} is not up"));
        } else if let Some(flaw) = volume.check().first() {
            return Err(format!("{name}: {flaw}"));
        }
    }
    Ok(())
}

/// The pages that the file's trees take up. A split adds to them.
pub fn pages_of_bookings(machine: &Machine) -> Result<u16, String> {
    let volume = Volume::of(&machine.nodes[0], HOTEL_VOLUME.parse()?)?;
    Ok(volume.file(BOOKINGS.parse()?)?.label.used_pages)
}

pub fn bookings(machine: &Machine) -> Result<Bookings, String> {
    bookings_on(&Volume::of(&machine.nodes[0], HOTEL_VOLUME.parse()?)?)
}

/// After each desk has taken out its own.
pub fn check_none_left(bookings: &Bookings) -> Result<(), String> {
    bookings.keys().next().map_or(Ok(()), |stay| Err(format!("nobody asked to book {stay}")))
}

pub fn bookings_on(volume: &Volume) -> Result<Bookings, String> {
    let mut bookings = Bookings::new();
    for record in volume.records(&volume.file(BOOKINGS.parse()?)?)? {
        let [night, room, guest] = FIELDS.map(|field| {
            String::from_utf8_lossy(record.bytes.get(field).unwrap_or_default()).trim().to_string()
        });
        bookings.entry(Stay { guest, night }).or_default().push(room);
    }
    Ok(bookings)
}
