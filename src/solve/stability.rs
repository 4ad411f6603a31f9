//! Whether the circuit would leave a DC solution: whether one of its natural modes `v exp(s t)` grows.
//!
//! The modes solve `(G + s C) v = 0`. For a real shift `r`, the map `(G + r C)^-1 r C` has the eigenvalues
//! `r / (r - s)`, and Arnoldi's method finds those with `|s|` near `r`. Shifts two decades apart cover every time
//! constant. Whatever seems to grow is then refined by inverse iteration, and counts only if it still does.
//!
//! A latch with no capacitance in its deck has no modes, yet cannot stay balanced. So in a nonlinear circuit every node
//! gets a tiny capacitance. Of the modes that this adds, only real ones count: whether the others grow depends on how
//! large the capacitances really are.
//!
//! A circuit that is large or has delays gets a weaker test. With a conductance `g` on every node, `det(G + g I)` changes
//! sign between a tiny `g` and a huge one if an odd number of real modes grow.

use std::f64::consts::TAU;
use std::sync::Arc;

use nalgebra::DVector;
use num_complex::Complex64;

use super::homotopy::node_rows;
use super::time::Arnoldi;
use super::{Newton, Outcome};
use crate::circuit::Circuit;
use crate::device::Unknown;
use crate::linalg::{Lu, Pattern};
use crate::netlist::{Diagnostic, ElementKind, engineering};

/// The most unknowns of a circuit whose modes are sought.
const MOST_UNKNOWNS: usize = 2000;
/// The first shift and the last, in 1/s, and the factor between two. They are not round, since time constants are.
const SHIFTS: [f64; 2] = [1.234e-2, 1e22];
const SHIFT_FACTOR: f64 = 100.0;
const KRYLOV_SIZE: usize = 20;
/// The most modes that are refined at one shift.
const MOST_CANDIDATES: usize = 3;
/// The capacitance that a node gets: these farads, or this share of its own, so that it is not lost in rounding.
const STRAY_FARADS: f64 = 1e-18;
const STRAY_SHARE: f64 = 1e-12;
/// A mode grows if the real part of `s` is above this share of `|s|`, and above this rate. Less is rounding.
const LEAST_GROWTH_SHARE: f64 = 1e-7;
const LEAST_GROWTH_RATE: f64 = 1e-6;
/// A real mode that is too slow for that still changes the sign of `det(G + s C)` between zero and this rate.
const SLOW_RATE: f64 = 100.0 * LEAST_GROWTH_RATE;
/// The two values of `g`, as multiples of the largest conductance. The first is not zero, so that rounding cannot
/// decide the sign of a nearly singular matrix.
const SHUNTS: [f64; 2] = [1e-12, 1e6];

/// How a circuit leaves an unstable point.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Instability {
    /// The frequency at which it starts to oscillate. None if it runs away without oscillating.
    pub hertz: Option<f64>,
    /// The node that moves most, and how far each unknown moves for each volt there. None if only the determinant tells.
    pub mode: Option<(Unknown, Vec<f64>)>,
}

impl Instability {
    /// What follows "this point" or "the operating point": `is unstable: an oscillation of 5.03 kHz grows at v(out)`.
    pub fn describe(&self, circuit: &Circuit) -> String {
        let place = self.mode.as_ref().map(|(node, _)| circuit.unknown_name(*node));
        match (self.hertz, place) {
            (Some(hertz), Some(place)) => {
                format!("is unstable: an oscillation of {} grows at {place}", engineering(hertz, 3, "Hz"))
            }
            (_, Some(place)) => format!("is unstable: the least push would send {place} away"),
            (_, None) => "is unstable: the least push would leave it".into(),
        }
    }
}

/// None if no growing mode is found, or if `newton` has not converged on a point at which the circuit rests by itself.
pub fn instability(newton: &Newton) -> Option<Instability> {
    let (circuit, equations) = (newton.circuit(), newton.equations());
    let is_at_rest = !equations.in_transient() && equations.holds().is_empty();
    if newton.outcome() != Some(Outcome::Converged) || !is_at_rest || is_passive(circuit) {
        return None;
    }
    let has_modes = circuit.size() <= MOST_UNKNOWNS && circuit.delays().is_empty();
    let by_modes = has_modes.then(|| Pencil::of(newton).growing_mode()).flatten();
    let by_determinant = || match circuit.is_linear() {
        true => has_modes && determinant_changes_sign(newton, [(SHUNTS[0], 0.0), (SHUNTS[0], SLOW_RATE)]),
        false => determinant_changes_sign(newton, SHUNTS.map(|shunt| (shunt, 0.0))),
    };
    by_modes.or_else(|| by_determinant().then(Instability::default))
}

/// The angular frequency of an oscillation that would grow about the present point of a transient.
pub(super) fn growing_oscillation(newton: &Newton) -> Option<f64> {
    Some(TAU * Pencil::of(newton).growing_mode()?.hertz?)
}

/// The warning that a batch run gives for an unstable operating point.
pub fn instability_warning(newton: &Newton) -> Option<Diagnostic> {
    let instability = instability(newton)?;
    let hint = match instability.hertz {
        Some(_) => "a transient with `.options kick=1m` shows the oscillation",
        None if newton.circuit().is_linear() => "look for positive feedback, or a negative value",
        None => "`cirtui newton --all` looks for the stable states, and a `.nodeset` near one chooses it",
    };
    Some(Diagnostic::warning(format!("the operating point {}", instability.describe(newton.circuit()))).hint(hint))
}

fn is_passive(circuit: &Circuit) -> bool {
    use ElementKind::*;
    circuit.is_linear()
        && circuit.netlist().elements.iter().all(|element| match element.kind {
            Resistor | Capacitor | Inductor => element.value.is_none_or(|value| value >= 0.0),
            kind => matches!(kind, VoltageSource | CurrentSource | Coupling),
        })
}

/// Whether `det(G + g I + s C)` differs in sign between two pairs of `g` and `s`.
fn determinant_changes_sign(newton: &Newton, ends: [(f64, f64); 2]) -> bool {
    let (circuit, jacobian) = (newton.circuit(), newton.jacobian());
    let diagonal = || node_rows(circuit).map(|row| circuit.diagonal()[row] as usize);
    let largest = diagonal().map(|slot| jacobian[slot].abs()).fold(0.0, f64::max);
    let mut lu = Lu::new(Arc::clone(circuit.pattern()));
    let signs = ends.map(|(shunt, rate)| {
        let mut values = jacobian.clone();
        if rate > 0.0 {
            values.iter_mut().zip(&newton.linearisation().c[..]).for_each(|(g, c)| *g += rate * c);
        }
        diagonal().for_each(|slot| values[slot] += shunt * largest);
        lu.factor(&values).ok().and_then(|()| lu.determinant_sign())
    });
    matches!(signs, [Some(low), Some(high)] if low != high)
}

/// `G + s C`, on the circuit's pattern.
struct Pencil<'a> {
    circuit: &'a Circuit,
    pattern: &'a Arc<Pattern>,
    g: Vec<f64>,
    c: &'a [f64],
    /// `C` with the stray capacitances.
    stray_c: Vec<f64>,
}

/// `G`, which at DC is the Jacobian.
fn conductances(newton: &Newton) -> Vec<f64> {
    if newton.equations().in_transient() { newton.linearisation().g.clone() } else { newton.jacobian() }
}

/// A start for an iteration, in which no symmetry of the circuit hides a mode.
fn scattered(size: usize) -> impl Iterator<Item = f64> {
    let mut random = fastrand::Rng::with_seed(1);
    (0..size).map(move |row| if row == 0 { 0.0 } else { random.f64() - 0.5 })
}

impl<'a> Pencil<'a> {
    fn of(newton: &'a Newton) -> Self {
        let (circuit, mut g, c) = (&**newton.circuit(), conductances(newton), &newton.linearisation().c[..]);
        circuit.small_signal().iter().for_each(|term| _ = term.stamp(1.0, circuit.pattern(), &mut g));
        let mut stray_c = c.to_vec();
        for slot in node_rows(circuit).filter(|_| !circuit.is_linear()).map(|row| circuit.diagonal()[row] as usize) {
            stray_c[slot] += STRAY_FARADS.max(STRAY_SHARE * c[slot].abs());
        }
        Self { circuit, pattern: circuit.pattern(), g, c, stray_c }
    }

    /// The slowest one that is found.
    fn growing_mode(&self) -> Option<Instability> {
        let (mut lu, mut shift) = (Lu::new(Arc::clone(self.pattern)), SHIFTS[0]);
        while shift <= SHIFTS[1] {
            let mut rates = self.rates_near(shift, &mut lu).unwrap_or_default();
            let slowest = rates.iter().map(|rate| rate.norm()).reduce(f64::min).unwrap_or(0.0);
            let is_near =
                |size: f64| size < SHIFT_FACTOR * shift && (size > shift / SHIFT_FACTOR || shift == SHIFTS[0]);
            rates.retain(|rate| grows(*rate) && rate.im >= 0.0 && is_near(rate.norm()));
            rates.sort_by(|a, b| a.arg().total_cmp(&b.arg()));
            if let Some(found) = rates.into_iter().take(MOST_CANDIDATES).find_map(|rate| self.refine(rate)) {
                return Some(found);
            }
            // Decades in which there is no mode are passed over. A shift right on a mode would be singular.
            shift = (SHIFT_FACTOR * shift).max((0.3 * slowest).min(1e8 * shift));
        }
        None
    }

    /// Estimates of `s`, which are good for the modes with `|s|` near the shift.
    fn rates_near(&self, shift: f64, lu: &mut Lu<f64>) -> Option<Vec<Complex64>> {
        let values: Vec<f64> = self.g.iter().zip(&self.stray_c).map(|(g, c)| g + shift * c).collect();
        lu.factor(&values).ok()?;
        let mut apply = |v: &DVector<f64>| {
            let mut image = DVector::zeros(v.len());
            self.pattern.multiply_add(&self.stray_c, v.as_slice(), image.as_mut_slice());
            lu.solve(image.as_mut_slice());
            Some(image * shift)
        };
        // Two applications remove the directions that hold no charge, whose `s` is infinite.
        let start = apply(&DVector::from_iterator(self.pattern.size(), scattered(self.pattern.size())))?;
        let start = apply(&start.try_normalize(0.0)?)?;
        let arnoldi = Arnoldi::new(start, KRYLOV_SIZE.min(self.pattern.size()), 1e-12, &mut apply)?;
        let rates = arnoldi.ritz_values(arnoldi.size())?.into_iter().map(|value| shift - shift / value);
        Some(rates.filter(|rate| rate.is_finite()).collect())
    }

    /// The mode nearest to an estimate, if it grows. The map `(G + r C)^-1 C` multiplies it by `1 / (r - s)`.
    fn refine(&self, estimate: Complex64) -> Option<Instability> {
        let c = if estimate.im == 0.0 { &self.stray_c } else { self.c };
        let mut lu = Lu::<Complex64>::new(Arc::clone(self.pattern));
        let (mut rate, mut v): (_, Vec<Complex64>) =
            (estimate, scattered(self.pattern.size()).map(Into::into).collect());
        let length = |v: &[Complex64]| v.iter().map(|it| it.norm_sqr()).sum::<f64>().sqrt();
        for _ in 0..5 {
            // A shift right on the mode would make the matrix singular.
            let (last, shift) = (rate, rate * (1.0 + 1e-5));
            lu.factor(&self.g.iter().zip(c).map(|(g, c)| g + shift * c).collect::<Vec<_>>()).ok()?;
            for _ in 0..4 {
                let mut image = vec![Complex64::ZERO; v.len()];
                self.pattern.multiply_add(c, &v, &mut image);
                lu.solve(&mut image);
                let gain =
                    v.iter().zip(&image).map(|(v, image)| v.conj() * image).sum::<Complex64>() / length(&v).powi(2);
                let scale = length(&image);
                (rate, v) = (shift - gain.inv(), image.into_iter().map(|it| it / scale).collect());
            }
            if (rate - last).norm() < 0.1 * LEAST_GROWTH_SHARE.max(1e-3 * rate.re.abs() / rate.norm()) * rate.norm() {
                return (grows(rate) && !self.is_of_negative_capacitors(&v)).then(|| self.instability(rate, &v));
            }
        }
        None
    }

    /// Vendors' op-amp models make a right-half-plane zero with a negative capacitor. The very fast pole that comes with
    /// it is no part of what they model, and a transient steps over it.
    fn is_of_negative_capacitors(&self, v: &[Complex64]) -> bool {
        let energy = |row: usize| self.circuit.linear().c[self.circuit.diagonal()[row] as usize] * v[row].norm_sqr();
        node_rows(self.circuit).map(energy).sum::<f64>() < 0.0
    }

    fn instability(&self, rate: Complex64, v: &[Complex64]) -> Instability {
        let nodes = 1..self.circuit.netlist().nodes.len();
        let node = nodes.max_by(|&a, &b| v[a].norm().total_cmp(&v[b].norm())).filter(|&node| v[node].norm() > 1e-9);
        let mode = node.map(|node| (Unknown(node as u32), v.iter().map(|it| (it / v[node]).re).collect()));
        Instability { hertz: (rate.im.abs() > 1e-6 * rate.re).then(|| rate.im.abs() / TAU), mode }
    }
}

fn grows(rate: Complex64) -> bool {
    rate.re > LEAST_GROWTH_RATE.max(LEAST_GROWTH_SHARE * rate.norm())
}
