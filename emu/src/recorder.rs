//! A tap on a part, for the host to read.

/// Events that wait for the host to take them. They are history, not state: a part keeps its
/// recorder in a `#[serde(skip)]` field, which leaves it out of snapshots and digests.
#[derive(Clone, Debug)]
pub struct Recorder<E> {
    enabled: bool,
    events: Vec<E>,
}

impl<E> Default for Recorder<E> {
    fn default() -> Self {
        Recorder { enabled: false, events: Vec::new() }
    }
}

impl<E> Recorder<E> {
    /// Starts to record. From now on the host must [`take`](Self::take) the events regularly.
    pub fn enable(&mut self) {
        self.enabled = true;
    }

    #[inline]
    pub(crate) fn is_enabled(&self) -> bool {
        self.enabled
    }

    /// Records an event, which is not even built unless somebody listens.
    #[inline]
    pub fn record(&mut self, event: impl FnOnce() -> E) {
        if self.enabled {
            self.events.push(event());
        }
    }

    /// The events that wait to be taken.
    pub fn waiting(&self) -> &[E] {
        &self.events
    }

    /// The events since the last call, oldest first.
    pub fn take(&mut self) -> std::vec::Drain<'_, E> {
        self.events.drain(..)
    }
}
