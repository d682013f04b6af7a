//! The commands that put a question to the past: `who`, `profile` and `trace`.

use std::path::Path;

use t16_emu::Time;

use super::Session;
use super::travel::{Setback, kept};
use crate::analysis::{Profile, Trace};
use crate::host::Host;
use crate::provenance::{Inquiry, Quarry};
use crate::syntax::{Expression, Span};

impl Session {
    pub(super) fn who(
        &mut self,
        place: &Expression,
        text: &str,
        host: &mut dyn Host,
    ) -> Result<(), Setback> {
        let scope = self.scope();
        let place = scope.place(place)?;
        let words: Vec<_> = place.pieces(scope.view)?.into_iter().map(|(_, words)| words).collect();
        if words.is_empty() {
            return Err(
                format!("`{text}` is in a register; `watch` it, and `reverse-continue`").into()
            );
        }
        let mut reply = format!("{text} = {}\n", place.show(scope.view, None)?);
        let quarry = Quarry { cpu: self.selected, words, at: self.machine.now() };
        let impatient = &mut || host.is_interrupted();
        let Inquiry { hops, ending, .. } =
            Inquiry::into(quarry, kept(&mut self.history)?, impatient)?;
        for (number, hop) in (1..).zip(&hops) {
            reply += &format!("#{number:<2} [{}] {}", hop.time, hop.text);
        }
        self.trail = hops;
        host.reply(&(reply + &ending.map_or(String::new(), |ending| ending + "\n")));
        Ok(())
    }

    pub(super) fn visit(
        &mut self,
        number: Option<u64>,
        host: &mut dyn Host,
    ) -> Result<(), Setback> {
        let last = self.trail.len();
        let hop = self.trail.get(number.map_or(last, |number| number as usize).wrapping_sub(1));
        let (time, cpu) = hop.map(|hop| (hop.time, hop.cpu)).ok_or(match last {
            0 => "`who` has found nothing to visit".into(),
            _ => format!("the last `who` found #1 to #{last}"),
        })?;
        self.leap(time, host)?;
        host.reply(&self.select(cpu)?);
        Ok(())
    }

    /// Without other bounds, all of the history up to now.
    fn bounds(&self, span: Span) -> Result<(Time, Time), String> {
        let (first, last) = (self.span().0, self.reached);
        let (from, to) = (span.from.unwrap_or(first), span.to.unwrap_or(self.machine.now()));
        if from < first || to > last {
            Err(format!("the history runs from {first} to {last}"))
        } else if from > to {
            Err(format!("{from} comes after {to}"))
        } else {
            Ok((from, to))
        }
    }

    pub(super) fn profile(
        &mut self,
        span: Span,
        file: Option<&Path>,
        host: &mut dyn Host,
    ) -> Result<(), Setback> {
        kept(&mut self.history)?;
        let span = self.bounds(span)?;
        let mut survey = Profile::survey(&self.machine, span.1);
        kept(&mut self.history)?.survey(span, &mut survey, &mut || host.is_interrupted())?;
        let profile = Profile::from(survey);
        file.iter().try_for_each(|file| host.write_file(file, profile.folded().as_bytes()))?;
        host.reply(&format!("from {} to {}: {}", span.0, span.1, profile.summary()));
        Ok(())
    }

    pub(super) fn trace(
        &mut self,
        span: Span,
        file: &Path,
        host: &mut dyn Host,
    ) -> Result<(), Setback> {
        kept(&mut self.history)?;
        let (from, to) = self.bounds(span)?;
        let mut trace = Trace::new(&self.machine);
        kept(&mut self.history)?.survey((from, to), &mut trace, &mut || host.is_interrupted())?;
        let (json, events, end) = trace.finish();
        host.write_file(file, json.as_bytes())?;
        let rest = if end < to {
            format!("; it is full, and `trace from {end}` goes on")
        } else {
            String::new()
        };
        host.reply(&format!(
            "{} has {events} events, from {from} to {end}{rest}\n",
            file.display()
        ));
        Ok(())
    }
}
