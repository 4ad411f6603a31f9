//! Choosing the branches that switches and formulas are held on, and noticing when one chatters.

use crate::device::Pair;

/// Events of one device this many times in a row, each within the chatter interval of the last, are chatter.
const RAPID_EVENTS: u32 = 1000;
/// A gap of this many chatter intervals between two events ends such a run.
const LONG_GAP: f64 = 2500.0;
/// A device stops chattering after this many steps with no event.
const QUIET_STEPS: u8 = 16;

/// When and how branches are chosen.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum BranchSelection {
    /// At a solution, with nothing held: switches only remember their state, for their hysteresis.
    Remember,
    /// At an accepted point of a transient: remember, and hold the branches that are right there.
    Accepted { chatter_interval: f64 },
    /// At the last accepted point again, to undo trials.
    Restore,
    /// At a solution that may not stand. With `one_kink`, a formula passes one kink at most.
    Trial { one_kink: bool },
    /// Change nothing, but say whether a trial would.
    Compare,
    /// Change nothing, but take each device that disagrees with its branch to be chattering.
    MarkChattering,
    /// Hold nothing, so that each evaluation takes the branch that is right for it.
    Release,
}

/// What a selection changed. Devices are named by their first flow.
#[derive(Clone, Copy, Debug, Default)]
pub struct BranchChanges {
    /// The first device that took a new branch, of those that are not chattering.
    pub event: Option<Pair>,
    /// Whether a chattering device took a new branch.
    pub has_chattered: bool,
    /// The first device that is chattering.
    pub chattering: Option<Pair>,
}

/// A device whose event reverses its own cause, with no hysteresis or delay, has events without end. They are then no
/// longer located, and fall where the steps end. The mean over many steps is still right.
#[derive(Clone, Copy, Debug, Default)]
pub struct ChatterDetector {
    last_event: f64,
    /// The events in a row that came close together.
    rapid_events: u32,
    /// While it chatters: the steps with no event that would end that.
    steps_left: u8,
}

impl ChatterDetector {
    pub fn is_chattering(&self) -> bool {
        self.steps_left > 0
    }

    pub fn mark(&mut self) {
        self.steps_left = QUIET_STEPS;
    }

    /// Takes in an accepted step.
    pub fn record(&mut self, has_event: bool, time: f64, interval: f64) {
        if !has_event {
            self.steps_left = self.steps_left.saturating_sub(1);
            return;
        }
        let gap = time - std::mem::replace(&mut self.last_event, time);
        self.rapid_events = match gap / interval {
            ..1.0 => self.rapid_events.saturating_add(1),
            _ if self.is_chattering() => self.rapid_events,
            LONG_GAP.. => 0,
            _ => self.rapid_events - self.rapid_events.div_ceil(8),
        };
        if self.is_chattering() || self.rapid_events >= RAPID_EVENTS {
            self.mark();
        }
    }
}
