//! The few kinds of part that every device is made of.
//!
//! A node's row sums the currents that leave it. A branch's row states its voltage. Unknown 0 is ground: it is
//! always zero, and whatever is added to its row or column is dropped.

use std::ops::Sub;

use num_complex::Complex64;

use super::{AnyKernel, Waveform};
use crate::linalg::Pattern;

/// An index into `x`, and the row of the matching equation. Node `n` of the netlist is unknown `n`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Unknown(pub u32);

impl Unknown {
    pub const GROUND: Self = Self(0);

    #[inline(always)]
    pub fn index(self) -> usize {
        self.0 as usize
    }

    /// The unknown paired with ground: as a control it is the unknown itself, and as an output its row alone.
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

    /// The `(row, column)` entries of a flow through this pair under `control`, with the signs `+ - - +`.
    /// Those in ground's row or column become `(0, 0)`.
    #[inline]
    pub fn entries(self, control: Self) -> [(u32, u32); 4] {
        let entry =
            |row: Unknown, column: Unknown| if row.0 == 0 || column.0 == 0 { (0, 0) } else { (row.0, column.0) };
        [entry(self.0, control.0), entry(self.0, control.1), entry(self.1, control.0), entry(self.1, control.1)]
    }

    /// The positions of [`Self::entries`] among the matrix's values, if the pattern has them all.
    #[inline]
    pub fn slots(self, control: Self, pattern: &Pattern) -> Option<[u32; 4]> {
        let mut slots = [0; 4];
        for (slot, (row, column)) in slots.iter_mut().zip(self.entries(control)) {
            if row != 0 {
                *slot = pattern.slot(row as usize, column as usize)? as u32;
            }
        }
        Some(slots)
    }
}

/// A flow through `output` of `gain` times `control`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LinearTerm {
    pub output: Pair,
    pub control: Pair,
    pub gain: f64,
}

impl LinearTerm {
    /// Adds `factor` times this term to a matrix. None if the pattern has no place for it.
    #[inline]
    pub fn stamp<T>(&self, factor: T, pattern: &Pattern, values: &mut [T]) -> Option<()>
    where
        T: Copy + std::ops::AddAssign + std::ops::Mul<f64, Output = T>,
    {
        for (slot, sign) in self.output.slots(self.control, pattern)?.into_iter().zip([1.0, -1.0, -1.0, 1.0]) {
            if slot != 0 {
                values[slot as usize] += factor * (sign * self.gain);
            }
        }
        Some(())
    }
}

/// A flow through `output` that no unknown controls. It stands on the left of the equation, so `b = -flow`:
/// a current source's output is its nodes, and a voltage source's is its branch, reversed.
#[derive(Clone, Debug)]
pub struct SourceTerm {
    pub output: Pair,
    /// The factor on every value below: the multiplier of a current source.
    pub gain: f64,
    /// For DC analyses: the written DC value, or else the waveform at time zero.
    pub dc: f64,
    /// The phasor for small-signal analyses.
    pub ac: Complex64,
    /// The two inputs of a distortion analysis.
    pub tones: [Complex64; 2],
    /// For a transient. Without one, `dc` holds throughout.
    pub waveform: Option<Waveform>,
}

/// One contribution of a device to the circuit's equations.
#[derive(Debug)]
pub enum Part {
    /// A term of `f`. With `output == control` it is a conductance.
    Static(LinearTerm),
    /// A term of `q`. With `output == control` it is a capacitance. An inductance `L` is `-L` on its branch.
    Dynamic(LinearTerm),
    /// A term of `G` in the frequency-domain analyses alone.
    SmallSignal(LinearTerm),
    /// A term of `f` whose control is read this many seconds earlier.
    Delayed(LinearTerm, f64),
    /// `current` flows through `across`, and its row starts with `+v(across)`. Other parts complete that row.
    Branch { across: Pair, current: Unknown },
    /// An ideal op-amp: `current` flows through `output`, and its row is `v(input) = 0`.
    Nullor { output: Pair, input: Pair, current: Unknown },
    /// A term of `b`.
    Source(Box<SourceTerm>),
    /// Nonlinear currents and charges, given by a kernel.
    Nonlinear(Box<dyn AnyKernel>),
    /// Noise that does not depend on the bias, in A²/Hz.
    WhiteNoise { across: Pair, name: &'static str, density: f64 },
    /// Under `uic`, this difference of unknowns starts at `value`: a capacitor's or an inductor's `ic=`.
    /// It applies to the element's own parts alone.
    Initial { of: Pair, value: f64 },
}

impl Part {
    /// The terms of `f` that are linear and undelayed.
    pub fn static_terms(&self) -> impl Iterator<Item = LinearTerm> + use<> {
        let unit = |output, control| Some(LinearTerm { output, control, gain: 1.0 });
        let terms = match *self {
            Self::Static(term) => [Some(term), None],
            Self::Branch { across, current } => [unit(across, current.alone()), unit(current.alone(), across)],
            Self::Nullor { output, input, current } => [unit(output, current.alone()), unit(current.alone(), input)],
            _ => [None, None],
        };
        terms.into_iter().flatten()
    }

    /// Calls `flow(output, current, charge)` for each flow of this part in a DC steady state, where the unknowns have
    /// the values that `x` gives. A Meyer capacitance counts as `C v`.
    pub fn flows(&self, x: &dyn Fn(Unknown) -> f64, flow: &mut dyn FnMut(Pair, f64, f64)) {
        let of = |pair: Pair| x(pair.0) - x(pair.1);
        match self {
            Self::Dynamic(term) => flow(term.output, 0.0, term.gain * of(term.control)),
            Self::Delayed(term, _) => flow(term.output, term.gain * of(term.control), 0.0),
            Self::Source(source) => flow(source.output, source.gain * source.dc, 0.0),
            Self::Nonlinear(kernel) => {
                let at: Vec<f64> = kernel.controls().iter().map(|&pair| of(pair)).collect();
                let values = kernel.linearise(&at, 0.0);
                for (m, &output) in kernel.flows().iter().enumerate() {
                    flow(output, values.current[m], values.charge[m]);
                }
                for (&across, farads) in kernel.meyer().iter().zip(values.meyer) {
                    flow(across, 0.0, farads * of(across));
                }
            }
            _ => self.static_terms().for_each(|term| flow(term.output, term.gain * of(term.control), 0.0)),
        }
    }
}
