//! The few kinds of part that every device is made of.
//!
//! A node's row sums the currents that leave it. A branch's row states its voltage. Unknown 0 is ground: it is
//! always zero, and whatever is added to its row or column is dropped.

use std::ops::Sub;

use num_complex::Complex64;

use super::{Nonlinear, Waveform};

/// An index into `x`, and the row of the matching equation. Node `n` of the netlist is unknown `n`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Unknown(pub u32);

impl Unknown {
    pub const GROUND: Self = Self(0);

    #[inline(always)]
    pub fn index(self) -> usize {
        self.0 as usize
    }

    /// The unknown on its own, as a branch current or a branch's row is used.
    pub fn alone(self) -> Pair {
        Pair(self, Self::GROUND)
    }
}

/// As a control, `x[plus] - x[minus]`. As an output, a flow that is added to row `plus` and taken from row `minus`:
/// a current through the part from the first node to the second.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Pair(pub Unknown, pub Unknown);

impl Pair {
    #[inline(always)]
    pub fn of<T: Copy + Sub<Output = T>>(self, x: &[T]) -> T {
        x[self.0.index()] - x[self.1.index()]
    }

    #[inline(always)]
    pub fn add_to<T: Copy + std::ops::AddAssign + std::ops::SubAssign>(self, rows: &mut [T], flow: T) {
        rows[self.0.index()] += flow;
        rows[self.1.index()] -= flow;
    }

    pub fn reversed(self) -> Self {
        Self(self.1, self.0)
    }
}

/// A flow through `output` of `gain` times `control`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Term {
    pub output: Pair,
    pub control: Pair,
    pub gain: f64,
}

/// A flow through `output` that no unknown controls. It stands on the left of the equation, so `b = -flow`:
/// a current source's output is its nodes, and a voltage source's is its branch, reversed.
#[derive(Clone, Debug)]
pub struct Drive {
    pub output: Pair,
    /// The factor on every value below: the multiplier of a current source.
    pub gain: f64,
    /// For DC analyses: the written DC value, or else the waveform at time zero.
    pub dc: f64,
    pub ac: Complex64,
    /// The two inputs of a distortion analysis.
    pub tones: [Complex64; 2],
    /// For a transient. Without one, `dc` holds throughout.
    pub waveform: Option<Waveform>,
}

#[derive(Debug)]
pub enum Part {
    /// A term of `f`. With `output == control` it is a conductance.
    Static(Term),
    /// A term of `q`. With `output == control` it is a capacitance. An inductance `L` is `-L` on its branch.
    Dynamic(Term),
    /// A term of `f` whose control is read this many seconds earlier.
    Delayed(Term, f64),
    /// `current` flows through `across`, and its row starts with `+v(across)`. Other parts complete that row.
    Branch {
        across: Pair,
        current: Unknown,
    },
    /// An ideal op-amp: `current` flows through `output`, and its row is `v(input) = 0`.
    Nullor {
        output: Pair,
        input: Pair,
        current: Unknown,
    },
    Drive(Box<Drive>),
    Nonlinear(Box<dyn Nonlinear>),
    /// Noise that does not depend on the bias, in A²/Hz.
    WhiteNoise {
        across: Pair,
        name: &'static str,
        density: f64,
    },
    /// Under `uic`, this difference of unknowns starts at `value`: a capacitor's or an inductor's `ic=`.
    /// It applies to the element's own parts alone.
    Initial {
        of: Pair,
        value: f64,
    },
}
