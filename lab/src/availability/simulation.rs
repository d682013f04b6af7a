//! Years of failures and repairs, one event at a time. It does not use the formula, so each checks the other.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use t16_emu::random::{Distribution, Stream};

use super::{Assumptions, Model};

#[derive(Default)]
pub struct History {
    pub down_h: f64,
    /// The times that service was lost until a repair.
    pub outages: u64,
}

/// `pauses_h` has what each element's failure costs, and its repair.
pub fn simulate(
    model: &Model,
    assumed: &Assumptions,
    pauses_h: &[[f64; 2]],
    hours: f64,
    mut random: Stream,
) -> History {
    // The bits of numbers that are not negative are in the order of the numbers.
    let mut event = |element: usize, now: f64, is_down: bool| {
        let kind = model.elements[element].kind;
        let mean = if is_down { assumed.down_h(kind) } else { assumed.up_h(kind) };
        Reverse(((now + Distribution::Exponential.draw(mean, &mut random)).to_bits(), element))
    };
    let elements = 0..model.elements.len();
    let mut agenda: BinaryHeap<_> = elements.clone().map(|it| event(it, 0.0, false)).collect();
    let survives: Vec<bool> = elements.map(|element| model.survives(element)).collect();
    let serves = |down: &[usize]| model.structure.works(model.service, &|it| down.contains(&it));
    let (mut down, mut history) = (Vec::new(), History::default());
    let (mut now, mut paused_until, whole) = (0.0, 0.0f64, serves(&[]));
    let mut is_up = whole;
    while let Some(mut next) = agenda.peek_mut() {
        let Reverse((bits, element)) = *next;
        let time = f64::from_bits(bits).min(hours);
        history.down_h += if is_up { paused_until.clamp(now, time) - now } else { time - now };
        if time == hours {
            break;
        }
        now = time;
        let (was_up, place) = (is_up, down.iter().position(|&it| it == element));
        match place {
            Some(place) => _ = down.swap_remove(place),
            None => down.push(element),
        }
        is_up = match down[..] {
            [] => whole,
            [only] => survives[only],
            _ => serves(&down),
        };
        history.outages += u64::from(was_up && !is_up);
        if was_up && is_up {
            paused_until = paused_until.max(now + pauses_h[element][usize::from(place.is_some())]);
        }
        *next = event(element, now, place.is_none());
    }
    history
}
