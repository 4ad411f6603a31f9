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
//!
//! A row's local error may be `reltol` times the recent swing of its charge, so that a small signal on a large bias
//! is followed as closely as any other. To that are added floors from `chgtol`, `vntol` and `abstol`.

use crate::circuit::Circuit;
use crate::device::{Swing, Unknown, UnknownUnit};
use crate::netlist::Options;
use crate::solve::{Newton, parallel};

/// The `t` of forward Euler in the table above.
const FORWARD_EULER_THETA: f64 = 1e-8;
/// SPICE's defaults. At this `trtol`, the local error allowed is `reltol` times the swing.
const USUAL_TRTOL: f64 = 7.0;
const DEFAULT_RELTOL: f64 = 1e-3;
/// The noise in a solved charge, relative to its size.
const ROUNDING: f64 = 1e-12;
/// In a resolved waveform a rate misses its prediction by a few per cent, and across a jump by more than this.
const RATE_JUMP: f64 = 0.12;
/// An error below this share of its tolerance may be noise, and its shape is not examined.
const LEAST_OSCILLATION: f64 = 1e-7;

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
    sign_changes: u16,
    /// False for a branch, whose row holds a flux.
    is_node: bool,
    /// The charge at the last accepted point.
    q: f64,
    /// `dq/dt` there, as the formula gave it.
    rate: f64,
    /// The first and second divided differences of the charge.
    d1: f64,
    d2: f64,
    /// The trapezoidal rate less the Gear 2 estimate from the charges alone. Ringing makes it alternate in sign.
    ringing: f64,
    swing: Swing,
}

/// What a row's local error is set against.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ErrorScale {
    /// The recent swing of its charge.
    Swing,
    /// The size of the charge itself, or its largest swing if that is more.
    Level,
}

/// The largest local error of a step.
#[derive(Clone, Copy, Debug, Default)]
pub struct LocalError {
    /// As a multiple of its tolerance.
    pub excess: f64,
    /// The row that has it.
    pub unknown: Unknown,
    /// The first and third derivatives of that row's charge, over its swing. Zero until there are points enough.
    derivatives: [f64; 2],
}

impl LocalError {
    /// If the charge moves as a sine does, `q''' = -w² q'`: then `w`, and the least that the sine's range can be as a
    /// share of the charge's swing.
    #[inline]
    pub fn oscillation(&self) -> Option<(f64, f64)> {
        let [first, third] = self.derivatives;
        (first * third < 0.0 && self.excess > LEAST_OSCILLATION).then(|| {
            let omega = (-third / first).sqrt();
            (omega, 2.0 * first.abs() / omega)
        })
    }
}

/// The worst row of some: its error before the formula's weight, its tolerance, and the row.
type WorstRow = (f64, f64, ChargeRow);

#[derive(Clone, Debug)]
pub struct ChargeHistory {
    /// Only the rows that can hold charge.
    rows: Vec<ChargeRow>,
    /// The last two steps. Zero at a restart, which counts as a double point whose slope is the rate.
    past: [f64; 2],
    /// Whether the slopes at the restart are those of a step that was tried from it.
    has_trial_slopes: bool,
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
            is_node: circuit.units()[row] == UnknownUnit::Volt,
            ..ChargeRow::default()
        });
        let mut rows: Vec<ChargeRow> = rows.collect();
        rows.shrink_to_fit();
        Self { rows, past: [0.0; 2], has_trial_slopes: false }
    }

    /// Starts from these charges, with `dq/dt = 0`.
    pub fn start(&mut self, charge: &[f64]) {
        for row in &mut self.rows {
            row.q = charge[row.index as usize];
            row.swing = Swing::at(row.q);
        }
    }

    pub fn restart(&mut self) {
        (self.past, self.has_trial_slopes) = ([0.0; 2], false);
        for row in &mut self.rows {
            (row.d1, row.d2, row.ringing) = (row.rate, 0.0, 0.0);
        }
    }

    /// Replaces the slopes at the restart with those of the step just solved. True if they had been replaced before.
    pub fn restart_from_trial(&mut self, newton: &Newton, h: f64) -> bool {
        let charge = newton.equations().charge();
        self.rows.iter_mut().for_each(|row| row.d1 = (charge[row.index as usize] - row.q) / h);
        std::mem::replace(&mut self.has_trial_slopes, true)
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
        let speed = |row: &&ChargeRow| row.rate.abs() / row.swing.largest().max(f64::MIN_POSITIVE);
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

    pub fn next_window(&mut self) {
        self.rows.iter_mut().for_each(|row| row.swing.next_window(row.q));
    }

    /// That of the step just solved.
    #[inline]
    pub fn error(&mut self, newton: &Newton, formula: IntegrationFormula, h: f64, scale: ErrorScale) -> LocalError {
        let (circuit, [h1, h2]) = (newton.circuit(), self.past);
        let (over_1, over_2) = (1.0 / h, 1.0 / (h + h1));
        // The error is `weight (new d2 - on_past old d2)`.
        let (weight, even_share, on_past) = match formula {
            IntegrationFormula::BackwardEuler => (h * h, 1.0 / 2.0, 0.0),
            IntegrationFormula::Trapezoidal => (0.5 * h * h * h / (h + h1 + h2), 1.0 / 12.0, 1.0),
            IntegrationFormula::Gear2 => ((h * (h + h1)).powi(2) / ((2.0 * h + h1) * (h + h1 + h2)), 2.0 / 9.0, 1.0),
            IntegrationFormula::ForwardEuler => return LocalError::default(),
        };
        // That spreads a change of the derivatives over the earlier steps too. After long steps it would hide a sudden
        // one, such as a diode's turning on. So the error is at least the share of the predictor's miss, `h (h + h1)`
        // times the same difference, that it would be with even steps.
        let weight = weight.max(even_share * h * (h + h1));
        let Options { reltol, trtol, vntol, abstol, chgtol, .. } = *circuit.options();
        let relative = reltol * trtol / USUAL_TRTOL;
        // For a branch and for a node: the error allowed in the row's unknown, and that in its flow over this step.
        let floors = [[abstol / DEFAULT_RELTOL, vntol * h], [0.5 * trtol * vntol, abstol * h]];
        let (x, charge, c) = (newton.x(), newton.equations().charge(), &newton.linearisation().c[..]);
        let change =
            |row: &ChargeRow| ((charge[row.index as usize] - row.q) * over_1 - row.d1) * over_2 - on_past * row.d2;
        let worst_in = |rows: &mut [ChargeRow]| {
            let (mut worst, mut against, mut place) = (0.0, 1.0, 0);
            for (at, row) in rows.iter().enumerate() {
                let (index, capacity) = (row.index as usize, c[row.diagonal as usize].abs());
                let swing = row.swing.including(charge[index]);
                let size = if scale == ErrorScale::Swing { swing.recent() } else { swing.level().max(swing.largest()) };
                let [in_unknown, in_flow] = floors[usize::from(row.is_node)];
                let rounding = ROUNDING * (charge[index].abs() + capacity * x[index].abs());
                let (error, tolerance) =
                    (change(row).abs(), relative * (size + chgtol) + capacity * in_unknown + in_flow + rounding);
                if error * against > worst * tolerance {
                    (worst, against, place) = (error, tolerance, at);
                }
            }
            (worst, against, rows.get(place).copied().unwrap_or_default())
        };
        let worse = |a: WorstRow, b: WorstRow| if b.0 * a.1 > a.0 * b.1 { b } else { a };
        let (error, tolerance, row) = parallel::reduce(&mut self.rows, worst_in, worse);
        let per_swing = if h2 > 0.0 { relative / tolerance } else { 0.0 };
        let derivatives =
            [row.d1 * per_swing, 6.0 * (change(&row) - (1.0 - on_past) * row.d2) / (h + h1 + h2) * per_swing];
        LocalError { excess: weight * error / tolerance, unknown: Unknown(row.index), derivatives }
    }

    /// Whether some row's rate has jumped in the trapezoidal step just solved, as when a diode turns on into a capacitor or off
    /// under an inductor. The charge is then still right, but the rate overshoots by as much as it jumped. That shows as
    /// a wide gap between the step's mean rate and the one that the earlier steps predict.
    #[inline]
    pub fn rate_has_jumped(&self, newton: &Newton, h: f64) -> bool {
        let (options, charge, c) = (newton.circuit().options(), newton.equations().charge(), &newton.linearisation().c);
        let over_1 = 1.0 / h;
        // Among MOSFETs alone, whose channels have no sharp knee, a capacitor's current never jumps.
        let has_knees = newton.equations().devices().has_guards();
        self.rows.iter().filter(|row| has_knees || !row.is_node).any(|row| {
            let d1 = (charge[row.index as usize] - row.q) * over_1;
            let gap = (d1 - row.rate - h * row.d2).abs();
            // The larger of the rates at the two ends of the step.
            let rate = d1.abs() + (d1 - row.rate).abs();
            gap > RATE_JUMP * rate && {
                let floor = options.trtol * options.vntol * c[row.diagonal as usize].abs();
                gap * h > 0.05 * options.reltol * (row.swing.recent() + options.chgtol) + floor
                    && gap > RATE_JUMP * row.d1.abs()
            }
        })
    }

    /// Whether a sine of angular frequency `omega` that bends every node's charge as it is bent now would lie within
    /// `reltol` of that node's largest swing.
    pub fn ringing_is_negligible(&self, newton: &Newton, omega: f64) -> bool {
        let (options, c) = (newton.circuit().options(), &newton.linearisation().c);
        self.rows.iter().filter(|row| row.is_node).all(|row| {
            let floor = options.vntol * c[row.diagonal as usize].abs() + options.reltol * options.chgtol;
            2.0 * row.d2.abs() <= omega * omega * (options.reltol * row.swing.largest() + floor)
        })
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
                row.swing = row.swing.including(q);
                if formula == IntegrationFormula::Trapezoidal {
                    let ringing = row.rate - (d1 + h * row.d2);
                    let noise = reltol * row.rate.abs() + abstol + 1e-13 * a0 * row.swing.level();
                    row.sign_changes = row.sign_changes.wrapping_add(1) * u16::from(ringing * row.ringing < 0.0);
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
