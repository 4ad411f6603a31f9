//! Sensitivities by the adjoint method.
//!
//! For `T z = w` and the output `phi = d' z`, one solve on the same factors serves every variable `p`:
//!
//! ```text
//! T' y = -d        dphi/dp = y' (dT/dp z - dw/dp) + u' dF/dp        dphi/domega = j y' dT/ds z
//! ```
//!
//! The last term of `dphi/dp` is the shift of the operating point `F(x) = 0`, which moves `T` through the devices'
//! second derivatives. It takes one more solve, `J' u = -d(y' T z)/dx`, on the DC Jacobian, which is factored once.
//! At DC itself `phi = d' x`, so `J' u = -d` and only that term remains.

mod plots;
#[cfg(test)]
mod tests;
mod tolerance;
mod variables;

use std::f64::consts::{LN_10, TAU};
use std::sync::Arc;

use num_complex::Complex64;

pub(super) use self::plots::{run, run_dc};
pub use self::tolerance::{Spread, Tolerances};
use self::variables::variables;
pub use self::variables::{Origin, Scope, Variable, value_of};
use super::curvature::{Monomial, Rate, monomials};
use super::locate;
use super::stamps::Role;
use crate::analysis::small_signal::Factors;
use crate::analysis::{RunContext, RunError, Simulation, SmallSignal, ac, column_name};
use crate::device::Pair;
use crate::netlist::{Diagnostic, ElementId, Quantity};

/// Decibels in one neper.
pub const DECIBELS: f64 = 20.0 / LN_10;

/// One output at one frequency, or at DC.
#[derive(Clone, Debug)]
pub struct Point {
    pub hertz: f64,
    pub response: Complex64,
    /// The derivative by the angular frequency.
    pub by_omega: Complex64,
    /// The derivative by each variable.
    pub slopes: Vec<Complex64>,
}

impl Point {
    /// A derivative over the response: nepers in its real part, and radians in its imaginary part. Where there is no
    /// response it has no meaning, and is given as zero.
    fn relative(&self, slope: Complex64) -> Complex64 {
        if self.response == Complex64::ZERO { Complex64::ZERO } else { slope.fdiv(self.response) }
    }

    /// `(p / phi) dphi/dp`, for the variable with this index and value.
    pub fn normalised(&self, index: usize, value: f64) -> Complex64 {
        self.relative(self.slopes[index] * value)
    }

    /// In seconds.
    pub fn group_delay(&self) -> f64 {
        0.0 - self.relative(self.by_omega).im
    }
}

/// The sensitivities of one output.
#[derive(Clone, Debug)]
pub struct Study {
    pub variables: Vec<Variable>,
    pub points: Vec<Point>,
}

impl Study {
    pub fn at_dc(simulation: &Simulation, output: Quantity, run: &mut RunContext) -> Result<Self, RunError> {
        let (variables, points) = at_dc(simulation, &[output], run)?;
        Ok(Self { variables, points })
    }

    /// With every AC source acting.
    pub fn over(
        simulation: &Simulation,
        output: Quantity,
        hertz: &[f64],
        scope: Scope,
        run: &mut RunContext,
    ) -> Result<Self, RunError> {
        let (adjoint, mut points) = (Adjoint::new(simulation, scope, run)?, Vec::new());
        let output = locate(simulation.circuit(), output)?;
        let input = Input { source: None, w: ac::excitation(&adjoint.linear, run) };
        let work = |hertz, factors: &mut _| adjoint.points(hertz, factors, std::slice::from_ref(&input), &[output]);
        adjoint.linear.sweep(hertz, run, work, |_, found| points.extend(found))?;
        Ok(Self { variables: adjoint.variables, points })
    }
}

/// The same simulation, with an ammeter added if the output needs one. Elements and nodes keep their numbers.
pub fn with_output(simulation: &Simulation, output: Quantity) -> Result<Simulation, Diagnostic> {
    if simulation.circuit().locate(output).is_some() {
        return Ok(simulation.clone());
    }
    let (mut overrides, name) = (simulation.overrides().clone(), column_name(output, simulation.circuit().netlist()));
    overrides.probes.push(name.clone());
    let (probed, diagnostics) = Simulation::load(Arc::clone(simulation.deck()), overrides);
    let error = diagnostics.into_iter().find(Diagnostic::is_error);
    probed.ok_or_else(|| error.unwrap_or_else(|| Diagnostic::error(format!("`{name}` cannot be measured"))))
}

/// One point for each output.
fn at_dc(
    simulation: &Simulation,
    outputs: &[Quantity],
    run: &mut RunContext,
) -> Result<(Vec<Variable>, Vec<Point>), RunError> {
    let circuit = simulation.circuit();
    let x = run.operating_point(circuit)?.x().to_vec();
    let linear = SmallSignal::at_rest(circuit, run)?;
    let mut factors = linear.factored(0.0)?;
    let mut variables = variables(simulation, &x, Scope::Everything, run)?;
    variables.retain_mut(|variable| {
        variable.slopes.retain(|stamp| stamp.role == Role::Bias);
        matches!(variable.origin, Origin::Value(_) | Origin::Deck(_)) || !variable.slopes.is_empty()
    });
    let mut points = Vec::new();
    for &output in outputs {
        let output = locate(circuit, output)?;
        let u = linear.adjoint(output, &mut factors);
        let slope = |it: &Variable| it.slopes.iter().map(|stamp| stamp.output.of(&u) * stamp.value).sum();
        let slopes = variables.iter().map(slope).collect();
        points.push(Point { hertz: 0.0, response: output.of(&x).into(), by_omega: Complex64::ZERO, slopes });
    }
    Ok((variables, points))
}

struct Input {
    /// One source at unit amplitude, or else all of them at their AC values.
    source: Option<ElementId>,
    w: Vec<Complex64>,
}

/// What stays the same over a sweep.
struct Adjoint {
    linear: SmallSignal,
    variables: Vec<Variable>,
    curvature: Vec<Monomial>,
    /// The factors of `J`, if `T` depends on the operating point.
    jacobian: Option<Factors>,
}

impl Adjoint {
    fn new(simulation: &Simulation, scope: Scope, run: &mut RunContext) -> Result<Self, RunError> {
        let circuit = simulation.circuit();
        let linear = SmallSignal::new(circuit, run)?;
        let variables = variables(simulation, &linear.x, scope, run)?;
        let curvature = if circuit.is_linear() { Vec::new() } else { monomials(circuit, &linear.x, 2) };
        let jacobian = match curvature.is_empty() {
            true => None,
            false => Some(SmallSignal::at_rest(circuit, run)?.factored(0.0)?),
        };
        Ok(Self { linear, variables, curvature, jacobian })
    }

    /// For each input in turn, a point for each output.
    fn points(&self, hertz: f64, factors: &mut Factors, inputs: &[Input], outputs: &[Pair]) -> Vec<Point> {
        let s = Complex64::new(0.0, TAU * hertz);
        let adjoints: Vec<_> = outputs.iter().map(|&output| self.linear.adjoint(output, factors)).collect();
        let mut points = Vec::new();
        for input in inputs {
            let mut z = input.w.clone();
            factors.solve(&mut z);
            for (output, y) in outputs.iter().zip(&adjoints) {
                let (by_omega, slopes) = (self.by_omega(s, y, &z), self.slopes(s, y, &z, input.source));
                points.push(Point { hertz, response: output.of(&z), by_omega, slopes });
            }
        }
        points
    }

    fn by_omega(&self, s: Complex64, y: &[Complex64], z: &[Complex64]) -> Complex64 {
        let circuit = &self.linear.circuit;
        let mut charges = vec![Complex64::ZERO; z.len()];
        circuit.pattern().multiply_add(self.linear.matrices().1, z, &mut charges);
        for (term, seconds) in circuit.delays() {
            term.output.add_to(&mut charges, -seconds * term.gain * (-s * seconds).exp() * term.control.of(z));
        }
        Complex64::I * y.iter().zip(charges).map(|(y, charge)| y * charge).sum::<Complex64>()
    }

    /// `u`, if the operating point matters.
    fn shift(&self, s: Complex64, y: &[Complex64], z: &[Complex64]) -> Option<Vec<Complex64>> {
        let mut jacobian = self.jacobian.clone()?;
        let mut u = vec![Complex64::ZERO; z.len()];
        for term in &self.curvature {
            let rate = if term.rate == Rate::None { Complex64::ONE } else { s };
            let (weight, first, second) =
                (-term.coefficient * rate * term.output.of(y), term.factors[0], term.factors[1]);
            second.add_to(&mut u, weight * first.of(z));
            if term.rate != Rate::First {
                first.add_to(&mut u, weight * second.of(z));
            }
        }
        u[0] = Complex64::ZERO;
        jacobian.solve_transposed(&mut u);
        Some(u)
    }

    fn slopes(&self, s: Complex64, y: &[Complex64], z: &[Complex64], source: Option<ElementId>) -> Vec<Complex64> {
        let u = self.shift(s, y, z);
        let slope = |variable: &Variable| {
            let shares = variable.slopes.iter().map(|stamp| {
                let effect = stamp.output.of(y) * stamp.value;
                match (stamp.role, &u) {
                    (Role::Conductance, _) => effect * stamp.control.of(z),
                    (Role::Capacitance, _) => effect * stamp.control.of(z) * s,
                    (Role::Delayed(seconds), _) => effect * stamp.control.of(z) * (-s * seconds).exp(),
                    (Role::Bias, Some(u)) => stamp.output.of(u) * stamp.value,
                    (Role::InPhase, _) if source.is_none() => effect,
                    (Role::Quadrature, _) if source.is_none() => effect * Complex64::I,
                    (Role::Input(id), _) if source == Some(id) => effect,
                    _ => Complex64::ZERO,
                }
            });
            shares.sum()
        };
        self.variables.iter().map(slope).collect()
    }
}
