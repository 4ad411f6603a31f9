//! The integration formulas, their local error, and the history that both need.
//!
//! Each row's charge keeps its divided differences `d1` and `d2`. With `h` the new step and `h1`, `h2` those before:
//!
//! | Formula | `dq/dt` at the new point | Local error |
//! |---|---|---|
//! | Backward Euler | `dq/h` | `h² d2` |
//! | Trapezoidal | `2 dq/h - rate` | `h³ d3 / 2` |
//! | Gear 2 | `(1 + b) dq/h - b d1`, `b = h/(h + h1)` | `h² (h + h1)² d3 / (2h + h1)` |
//! | Forward Euler | `(dq/h - (1 - t) rate) / t`, `t -> 0` | not controlled |
//!
//! Forward Euler fixes the new charge at `q + h rate`, which makes a capacitor a voltage source. The tiny `t` is
//! that source's resistance, and lets it share the pattern of the other formulas.

use crate::circuit::Circuit;
use crate::netlist::Options;
use crate::solve::{Newton, parallel};

/// The `t` of forward Euler in the table above.
const FORWARD_EULER_THETA: f64 = 1e-8;
/// The local error allowed, as a share of `trtol reltol` times the largest charge that the row has held.
const ERROR_SHARE: f64 = 0.5;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum IntegrationFormula {
    BackwardEuler,
    Trapezoidal,
    Gear2,
    ForwardEuler,
}

impl IntegrationFormula {
    pub fn order(self) -> u32 {
        if matches!(self, Self::Trapezoidal | Self::Gear2) { 2 } else { 1 }
    }
}

/// `dq/dt = a0 (q_new - q) - on_rate rate - on_slope d1`
struct FormulaWeights {
    a0: f64,
    on_rate: f64,
    on_slope: f64,
}

#[derive(Clone, Copy, Debug, Default)]
struct ChargeRow {
    /// The row of the equations.
    index: u32,
    /// The slot of its diagonal entry.
    diagonal: u32,
    /// How many steps in a row `ringing` has changed sign.
    sign_changes: u32,
    /// The charge at the last accepted point.
    q: f64,
    /// `dq/dt` there, as the formula gave it.
    rate: f64,
    /// The first and second divided differences of the charge.
    d1: f64,
    d2: f64,
    /// The trapezoidal rate less the Gear 2 estimate from the charges alone. Ringing makes it alternate in sign.
    ringing: f64,
    /// The charge that the error is set against, in the step last judged.
    size: f32,
    /// The largest `size` of any accepted step.
    peak: f32,
}

/// Cheaper than `f64::max`, since no NaN gets here.
#[inline(always)]
fn larger(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

#[derive(Clone, Debug)]
pub struct ChargeHistory {
    /// Only the rows that can hold charge.
    rows: Vec<ChargeRow>,
    /// The last two steps. Zero at a restart, which counts as a double point whose slope is the rate.
    past: [f64; 2],
}

impl ChargeHistory {
    pub fn new(circuit: &Circuit) -> Self {
        let (pattern, c) = (circuit.pattern(), &circuit.linear().c);
        let mut holds: Vec<bool> =
            (0..circuit.size()).map(|row| c[pattern.slots(row)].iter().any(|&c| c != 0.0)).collect();
        circuit.device_groups().entries(|row, _| holds[row as usize] = true);
        let rows = (1..holds.len()).filter(|&row| holds[row]).map(|row| ChargeRow {
            index: row as u32,
            diagonal: circuit.diagonal()[row],
            ..ChargeRow::default()
        });
        let mut rows: Vec<ChargeRow> = rows.collect();
        rows.shrink_to_fit();
        Self { rows, past: [0.0; 2] }
    }

    /// Starts from these charges, with `dq/dt = 0`.
    pub fn start(&mut self, charge: &[f64]) {
        for row in &mut self.rows {
            row.q = charge[row.index as usize];
            row.peak = row.q.abs() as f32;
        }
    }

    pub fn restart(&mut self) {
        self.past = [0.0; 2];
        for row in &mut self.rows {
            (row.d1, row.d2, row.ringing) = (row.rate, 0.0, 0.0);
        }
    }

    #[inline]
    fn weights(&self, formula: IntegrationFormula, h: f64) -> FormulaWeights {
        let (lead, on_rate, on_slope) = match formula {
            IntegrationFormula::BackwardEuler => (1.0, 0.0, 0.0),
            IntegrationFormula::Trapezoidal => (2.0, 1.0, 0.0),
            IntegrationFormula::Gear2 => (1.0 + h / (h + self.past[0]), 0.0, h / (h + self.past[0])),
            IntegrationFormula::ForwardEuler => (1.0 / FORWARD_EULER_THETA, 1.0 / FORWARD_EULER_THETA - 1.0, 0.0),
        };
        FormulaWeights { a0: lead / h, on_rate, on_slope }
    }

    pub fn fastest_row(&self) -> u32 {
        let speed = |row: &&ChargeRow| row.rate.abs() / f64::from(row.peak.max(f32::MIN_POSITIVE));
        self.rows.iter().max_by(|a, b| speed(a).total_cmp(&speed(b))).map_or(0, |row| row.index)
    }

    /// The weight of the new charges in `dq/dt`.
    #[inline]
    pub fn a0(&self, formula: IntegrationFormula, h: f64) -> f64 {
        self.weights(formula, h).a0
    }

    /// Adds the history's part of `dq/dt` to `bias`.
    #[inline]
    pub fn add_history(&self, formula: IntegrationFormula, h: f64, bias: &mut [f64]) {
        let FormulaWeights { a0, on_rate, on_slope } = self.weights(formula, h);
        for row in &self.rows {
            bias[row.index as usize] -= a0 * row.q + on_rate * row.rate + on_slope * row.d1;
        }
    }

    /// The largest local error of the step just solved, as a multiple of its tolerance.
    #[inline]
    pub fn error(&mut self, newton: &Newton, formula: IntegrationFormula, h: f64) -> f64 {
        let (circuit, [h1, h2]) = (newton.circuit(), self.past);
        let (options, c) = (circuit.options(), &newton.linearisation().c);
        let (over_1, over_2) = (1.0 / h, 1.0 / (h + h1));
        // The error is `weight (new d2 - on_past old d2)`.
        let (weight, on_past) = match formula {
            IntegrationFormula::BackwardEuler => (h * h, 0.0),
            IntegrationFormula::Trapezoidal => (0.5 * h * h * h / (h + h1 + h2), 1.0),
            IntegrationFormula::Gear2 => ((h * (h + h1)).powi(2) / ((2.0 * h + h1) * (h + h1 + h2)), 1.0),
            IntegrationFormula::ForwardEuler => return 0.0,
        };
        let (least, chgtol) = (options.vntol / options.reltol, options.chgtol);
        let (x, charge, c) = (newton.x(), newton.equations().charge(), &c[..]);
        let worst_in = |rows: &mut [ChargeRow]| {
            let (mut worst, mut against) = (0.0, 1.0);
            for row in rows {
                let (index, capacity) = (row.index as usize, c[row.diagonal as usize].abs());
                let d2 = ((charge[index] - row.q) * over_1 - row.d1) * over_2;
                row.size = larger(charge[index].abs(), capacity * (x[index].abs() + least)) as f32;
                let (error, scale) = ((d2 - on_past * row.d2).abs(), larger(row.peak.into(), row.size.into()) + chgtol);
                if error * against > worst * scale {
                    (worst, against) = (error, scale);
                }
            }
            worst / against
        };
        weight * parallel::reduce(&mut self.rows, worst_in, f64::max) / (ERROR_SHARE * options.trtol * options.reltol)
    }

    /// Takes the step just solved into the history.
    ///
    /// On a stiff row the trapezoidal rate swings about the true one for ever. When any row does so, every rate is
    /// replaced by the Gear 2 estimate from the charges. That is second order too, conserves charge, changes no
    /// matrix, and never happens to a resolved oscillation.
    #[inline]
    pub fn accept(&mut self, newton: &Newton, formula: IntegrationFormula, h: f64) {
        let FormulaWeights { a0, on_rate, on_slope } = self.weights(formula, h);
        let Options { reltol, abstol, .. } = *newton.circuit().options();
        let (over_1, over_2, charge) = (1.0 / h, 1.0 / (h + self.past[0]), newton.equations().charge());
        let advance = |rows: &mut [ChargeRow]| {
            let mut rings = false;
            for row in rows {
                let q = charge[row.index as usize];
                let d1 = (q - row.q) * over_1;
                row.rate = a0 * (q - row.q) - on_rate * row.rate - on_slope * row.d1;
                (row.q, row.d1, row.d2) = (q, d1, (d1 - row.d1) * over_2);
                row.peak = if row.size > row.peak { row.size } else { row.peak };
                if formula == IntegrationFormula::Trapezoidal {
                    let ringing = row.rate - (d1 + h * row.d2);
                    let noise = reltol * row.rate.abs() + abstol + 1e-13 * a0 * f64::from(row.peak);
                    row.sign_changes = row.sign_changes.wrapping_add(1) * u32::from(ringing * row.ringing < 0.0);
                    row.ringing = ringing;
                    rings |= (row.sign_changes >= 2) & (ringing.abs() > noise);
                }
            }
            rings
        };
        let rings = parallel::reduce(&mut self.rows, advance, |a, b| a | b);
        if rings {
            for row in &mut self.rows {
                (row.rate, row.ringing, row.sign_changes) = (row.rate - row.ringing, 0.0, 0);
            }
        }
        self.past = [h, self.past[0]];
    }
}
