//! One kernel's linearisation, and how it is stamped.

use super::{EvaluationContext, Linearisation, LinearisationPoint};
use crate::device::{Kernel, Pair};
use crate::linalg::real::{Gradient, filled};

/// `slopes . v + offset`
#[derive(Clone, Copy)]
struct Line<const N: usize> {
    slopes: [f64; N],
    offset: f64,
}

impl<const N: usize> Line<N> {
    const ZERO: Self = Self { slopes: [0.0; N], offset: 0.0 };

    #[inline(always)]
    fn touching(flow: Gradient<N>, at: [f64; N]) -> Self {
        Self { slopes: flow.slopes, offset: (0..N).fold(flow.value, |rest, n| rest - flow.slopes[n] * at[n]) }
    }

    #[inline(always)]
    fn minus(&self, other: &Self) -> Self {
        Self { slopes: filled(0.0, |n| self.slopes[n] - other.slopes[n]), offset: self.offset - other.offset }
    }

    #[inline(always)]
    fn stamp(&self, flow: Pair, slots: &[[u32; 4]; N], matrix: &mut [f64], offsets: &mut [f64]) {
        for (slope, [a, b, c, d]) in self.slopes.iter().zip(slots) {
            matrix[*a as usize] += slope;
            matrix[*b as usize] -= slope;
            matrix[*c as usize] -= slope;
            matrix[*d as usize] += slope;
        }
        flow.add_to(offsets, self.offset);
    }
}

/// What one kernel adds to the tangent.
#[derive(Clone, Copy)]
pub struct Share<const N: usize, const M: usize, const K: usize> {
    current: [Line<N>; M],
    size: [f64; M],
    charge: [Line<N>; M],
    meyer: [Line<1>; K],
}

impl<const N: usize, const M: usize, const K: usize> Share<N, M, K> {
    const ZERO: Self =
        Self { current: [Line::ZERO; M], size: [0.0; M], charge: [Line::ZERO; M], meyer: [Line::ZERO; K] };

    #[inline(always)]
    pub fn minus(&self, other: &Self) -> Self {
        Self {
            current: filled(Line::ZERO, |m| self.current[m].minus(&other.current[m])),
            size: filled(0.0, |m| self.size[m] - other.size[m]),
            charge: filled(Line::ZERO, |m| self.charge[m].minus(&other.charge[m])),
            meyer: filled(Line::ZERO, |k| self.meyer[k].minus(&other.meyer[k])),
        }
    }
}

/// The little that is read to tell whether a kernel has moved, kept apart so that the scan stays in cache.
#[derive(Clone, Copy)]
pub struct Watch<const N: usize> {
    pub controls: [Pair; N],
    pub at: [f64; N],
    pub reach: f64,
}

impl<const N: usize> Watch<N> {
    #[inline(always)]
    pub fn read(&self, x: &[f64]) -> [f64; N] {
        filled(0.0, |n| self.controls[n].of(x))
    }
}

/// What changes as a solve goes on.
#[derive(Clone, Copy)]
pub struct State<const N: usize, const M: usize, const K: usize> {
    pub share: Share<N, M, K>,
    /// The Meyer capacitances as last evaluated, and as they were at accepted point number `epoch`.
    latest: [f64; K],
    accepted: [f64; K],
    epoch: u32,
}

impl<const N: usize, const M: usize, const K: usize> State<N, M, K> {
    pub const ZERO: Self = Self { share: Share::ZERO, latest: [0.0; K], accepted: [0.0; K], epoch: 0 };

    #[inline(always)]
    fn turn_meyer_lines(&mut self, capacitances: [f64; K], across: &[Pair; K], pass: &EvaluationContext) {
        if let Some((pivot, epoch)) = pass.accepted {
            if self.epoch != epoch {
                (self.accepted, self.epoch) = (self.latest, epoch);
            }
            for (k, line) in self.share.meyer.iter_mut().enumerate() {
                let slope = 0.5 * (capacitances[k] + self.accepted[k]);
                // The offset is a running sum, which one overflowed trial must not spoil.
                if slope.is_finite() && !pass.holds_meyer {
                    line.offset += (line.slopes[0] - slope) * across[k].of(pivot);
                    line.slopes[0] = slope;
                }
            }
        } else {
            self.share.meyer = capacitances.map(|slope| Line { slopes: [slope], offset: 0.0 });
        }
        self.latest = capacitances;
    }
}

/// A kernel linearised afresh.
pub struct Renewal<const N: usize, const M: usize, const K: usize> {
    pub state: State<N, M, K>,
    pub at: [f64; N],
    pub reach: f64,
    /// Whether `at` is away from the solution.
    pub limited: bool,
}

/// What every solve of a circuit shares.
#[derive(Clone)]
pub struct Cell<T, const N: usize, const M: usize, const K: usize> {
    pub kernel: T,
    pub flows: [Pair; M],
    pub meyer: [Pair; K],
    pub slots: [[[u32; 4]; N]; M],
    pub meyer_slots: [[[u32; 4]; 1]; K],
}

impl<T: Kernel<N, M, K>, const N: usize, const M: usize, const K: usize> Cell<T, N, M, K> {
    pub fn first_guess(&self, most: f64) -> [f64; N] {
        self.kernel.first_guess().map(|volts| volts.clamp(-most, most))
    }

    #[inline(always)]
    pub fn renew(&self, watch: &Watch<N>, mut state: State<N, M, K>, pass: &EvaluationContext) -> Renewal<N, M, K> {
        let wanted = watch.read(pass.x);
        let at = match pass.point {
            LinearisationPoint::Exact => wanted,
            LinearisationPoint::Limited => self.kernel.limit(wanted, watch.at),
            LinearisationPoint::FirstGuess(most) => self.first_guess(most),
        };
        let limited = (0..N).fold(false, |limited, n| limited | (at[n] != wanted[n]));
        let response = self.kernel.evaluate(Gradient::inputs(at), pass.time);
        for m in 0..M {
            state.share.current[m] = Line::touching(response.current[m], at);
            state.share.size[m] = response.current[m].value.abs();
            if T::STORES_CHARGE {
                state.share.charge[m] = Line::touching(response.charge[m], at);
            }
        }
        if K > 0 {
            state.turn_meyer_lines(response.meyer, &self.meyer, pass);
        }
        Renewal { state, at, reach: if limited { 0.0 } else { response.bypass_scale }, limited }
    }

    #[inline(always)]
    pub fn stamp(&self, share: &Share<N, M, K>, tangent: &mut Linearisation) {
        let Linearisation { g, c, f0, q0, flow_magnitudes: through } = tangent;
        let (g, c, f0, q0, through) = (&mut g[..], &mut c[..], &mut f0[..], &mut q0[..], &mut through[..]);
        for (m, &flow) in self.flows.iter().enumerate() {
            share.current[m].stamp(flow, &self.slots[m], g, f0);
            through[flow.0.index()] += share.size[m];
            through[flow.1.index()] += share.size[m];
            if T::STORES_CHARGE {
                share.charge[m].stamp(flow, &self.slots[m], c, q0);
            }
        }
        for (k, &across) in self.meyer.iter().enumerate() {
            share.meyer[k].stamp(across, &self.meyer_slots[k], c, q0);
        }
    }
}
