//! How far a signal has moved of late: the scale for the errors that a person looking at it would notice.
//!
//! A millivolt of ripple on a hundred volts is a millivolt signal. So a signal's size is its range, not its level,
//! and only its recent range, since a large start-up must not hide the ripple that follows. The run is divided into
//! windows, and the swing is the range in the present window or in the one before, whichever is more.

/// A signal that has come to rest keeps this share of the largest swing that it ever had. Otherwise the tail of an
/// exponential would be followed for ever.
const REMEMBERED_SHARE: f32 = 3e-3;

#[derive(Clone, Copy, Debug, Default)]
pub struct Swing {
    /// The extremes in the present window.
    low: f64,
    high: f64,
    /// The least that [`Self::recent`] gives in the present window.
    earlier: f32,
    /// The largest range of any earlier window.
    largest: f32,
}

/// Cheaper than `f64::max`, since no NaN gets here.
#[inline(always)]
fn larger(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

impl Swing {
    pub fn at(value: f64) -> Self {
        Self { low: value, high: value, earlier: 0.0, largest: 0.0 }
    }

    /// With one more value of the signal.
    #[inline(always)]
    pub fn including(self, value: f64) -> Self {
        Self { low: if value < self.low { value } else { self.low }, high: larger(value, self.high), ..self }
    }

    #[inline(always)]
    pub fn recent(&self) -> f64 {
        larger(self.high - self.low, self.earlier.into())
    }

    /// The largest swing of the run so far.
    #[inline(always)]
    pub fn largest(&self) -> f64 {
        larger(self.high - self.low, self.largest.into())
    }

    /// The largest size of the signal itself in the present window.
    #[inline(always)]
    pub fn level(&self) -> f64 {
        larger(self.high, -self.low)
    }

    /// Starts the next window, at this value.
    pub fn next_window(&mut self, value: f64) {
        let range = (self.high - self.low) as f32;
        let largest = self.largest.max(range);
        *self = Self { low: value, high: value, earlier: range.max(REMEMBERED_SHARE * largest), largest };
    }
}
