//! DC and AC sensitivities, by the adjoint method.
//!
//! For `T z = w` and the output `phi = d' z`, one transposed solve on the same factors serves every variable `p`:
//!
//! ```text
//! T' y = -d        dphi/dp = y' (dT/dp z - dw/dp) + u' dF/dp        dphi/domega = j y' dT/ds z
//! ```
//!
//! The last term of `dphi/dp` arises because `p` also moves the operating point `F(x) = 0`, and that changes `T`
//! through the devices' second derivatives. It takes one more solve, `J' u = -d(y' T z)/dx`, on the DC Jacobian `J`,
//! which is factored once. At DC itself `phi = d' x`, so `J' u = -d` and only that term remains.

mod plots;
#[cfg(test)]
mod tests;
mod tolerance;
mod variables;

use std::f64::consts::{LN_10, TAU};
use std::sync::Arc;

use num_complex::Complex64;

pub(super) use self::plots::{run, run_dc};
pub use self::tolerance::{ToleranceSpread, Tolerances};
use self::variables::variables;
pub use self::variables::{SensitivityVariable, VariableOrigin, VariableScope, value_of};
use super::locate;
use super::stamps::StampRole;
use super::taylor::{Monomial, TimeDerivative, monomials};
use crate::analysis::small_signal::AcFactors;
use crate::analysis::{RunContext, RunError, Simulation, SmallSignal, ac, column_name};
use crate::device::Pair;
use crate::netlist::{Diagnostic, ElementId, Quantity};

/// Decibels in one neper.
pub const DECIBELS: f64 = 20.0 / LN_10;

/// One output and its derivatives at one frequency, or at DC.
#[derive(Clone, Debug)]
pub struct SensitivityPoint {
    pub hertz: f64,
    /// The output `phi`.
    pub response: Complex64,
    /// `dphi/domega`
    pub by_omega: Complex64,
    /// `dphi/dp` for each variable.
    pub derivatives: Vec<Complex64>,
}

impl SensitivityPoint {
    /// A derivative divided by the response: the change of level in nepers in its real part, and of phase in radians in
    /// its imaginary part. Zero where the response is zero.
    fn relative(&self, slope: Complex64) -> Complex64 {
        if self.response == Complex64::ZERO { Complex64::ZERO } else { slope.fdiv(self.response) }
    }

    /// `(p / phi) dphi/dp`, for the variable with this index and value.
    pub fn normalised(&self, index: usize, value: f64) -> Complex64 {
        self.relative(self.derivatives[index] * value)
    }

    /// `-d(phase)/domega`, in seconds.
    pub fn group_delay(&self) -> f64 {
        0.0 - self.relative(self.by_omega).im
    }
}

/// The sensitivities of one output.
#[derive(Clone, Debug)]
pub struct SensitivityStudy {
    pub variables: Vec<SensitivityVariable>,
    /// One for each frequency, or a single one at DC.
    pub points: Vec<SensitivityPoint>,
}

impl SensitivityStudy {
    pub fn at_dc(simulation: &Simulation, output: Quantity, run: &mut RunContext) -> Result<Self, RunError> {
        let (variables, points) = at_dc(simulation, &[output], run)?;
        Ok(Self { variables, points })
    }

    /// The sensitivities at each of these frequencies, with every source at its AC value.
    pub fn over(
        simulation: &Simulation,
        output: Quantity,
        hertz: &[f64],
        scope: VariableScope,
        run: &mut RunContext,
    ) -> Result<Self, RunError> {
        let (adjoint, mut points) = (AdjointSweep::new(simulation, scope, run)?, Vec::new());
        let output = locate(simulation.circuit(), output)?;
        let input = Excitation { source: None, w: ac::excitation(&adjoint.linear, run) };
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

/// The variables that act at DC, and the sensitivities of each output to them.
fn at_dc(
    simulation: &Simulation,
    outputs: &[Quantity],
    run: &mut RunContext,
) -> Result<(Vec<SensitivityVariable>, Vec<SensitivityPoint>), RunError> {
    let circuit = simulation.circuit();
    let x = run.operating_point(circuit)?.x().to_vec();
    let linear = SmallSignal::without_ac_terms(circuit, run)?;
    let mut factors = linear.factored(0.0)?;
    let mut variables = variables(simulation, &x, VariableScope::Everything, run)?;
    variables.retain_mut(|variable| {
        variable.stamp_derivatives.retain(|stamp| stamp.role == StampRole::Bias);
        matches!(variable.origin, VariableOrigin::Value(_) | VariableOrigin::Deck(_))
            || !variable.stamp_derivatives.is_empty()
    });
    let mut points = Vec::new();
    for &output in outputs {
        let output = locate(circuit, output)?;
        let u = linear.adjoint(output, &mut factors);
        let slope =
            |it: &SensitivityVariable| it.stamp_derivatives.iter().map(|stamp| stamp.output.of(&u) * stamp.value).sum();
        let slopes = variables.iter().map(slope).collect();
        points.push(SensitivityPoint {
            hertz: 0.0,
            response: output.of(&x).into(),
            by_omega: Complex64::ZERO,
            derivatives: slopes,
        });
    }
    Ok((variables, points))
}

/// What drives the circuit.
struct Excitation {
    /// The one source that acts, at unit amplitude. None if all act, at their AC values.
    source: Option<ElementId>,
    /// The right-hand side.
    w: Vec<Complex64>,
}

/// The parts of an AC sensitivity analysis that are the same at every frequency.
struct AdjointSweep {
    linear: SmallSignal,
    variables: Vec<SensitivityVariable>,
    /// The devices' second-order Taylor terms, which give `dT/dx`.
    second_order: Vec<Monomial>,
    /// The factors of `J`, if `T` depends on the operating point.
    jacobian: Option<AcFactors>,
}

impl AdjointSweep {
    fn new(simulation: &Simulation, scope: VariableScope, run: &mut RunContext) -> Result<Self, RunError> {
        let circuit = simulation.circuit();
        let linear = SmallSignal::new(circuit, run)?;
        let variables = variables(simulation, &linear.x, scope, run)?;
        let second_order = if circuit.is_linear() { Vec::new() } else { monomials(circuit, &linear.x, 2) };
        let jacobian = match second_order.is_empty() {
            true => None,
            false => Some(SmallSignal::without_ac_terms(circuit, run)?.factored(0.0)?),
        };
        Ok(Self { linear, variables, second_order, jacobian })
    }

    /// For each input in turn, a point for each output.
    fn points(
        &self,
        hertz: f64,
        factors: &mut AcFactors,
        inputs: &[Excitation],
        outputs: &[Pair],
    ) -> Vec<SensitivityPoint> {
        let s = Complex64::new(0.0, TAU * hertz);
        let adjoints: Vec<_> = outputs.iter().map(|&output| self.linear.adjoint(output, factors)).collect();
        let mut points = Vec::new();
        for input in inputs {
            let mut z = input.w.clone();
            factors.solve(&mut z);
            for (output, y) in outputs.iter().zip(&adjoints) {
                let (by_omega, slopes) = (self.by_omega(s, y, &z), self.slopes(s, y, &z, input.source));
                points.push(SensitivityPoint { hertz, response: output.of(&z), by_omega, derivatives: slopes });
            }
        }
        points
    }

    /// `dphi/domega = j y' dT/ds z`, where `dT/ds` is `C` plus the derivative of the delayed terms.
    fn by_omega(&self, s: Complex64, y: &[Complex64], z: &[Complex64]) -> Complex64 {
        let circuit = &self.linear.circuit;
        let mut charges = vec![Complex64::ZERO; z.len()];
        circuit.pattern().multiply_add(self.linear.matrices().1, z, &mut charges);
        for (term, seconds) in circuit.delays() {
            term.output.add_to(&mut charges, -seconds * term.gain * (-s * seconds).exp() * term.control.of(z));
        }
        Complex64::I * y.iter().zip(charges).map(|(y, charge)| y * charge).sum::<Complex64>()
    }

    /// Solves `J' u = -d(y' T z)/dx`. None if `T` does not depend on the operating point.
    fn bias_adjoint(&self, s: Complex64, y: &[Complex64], z: &[Complex64]) -> Option<Vec<Complex64>> {
        let mut jacobian = self.jacobian.clone()?;
        let mut u = vec![Complex64::ZERO; z.len()];
        for term in &self.second_order {
            let rate = if term.rate == TimeDerivative::None { Complex64::ONE } else { s };
            let (weight, first, second) =
                (-term.coefficient * rate * term.output.of(y), term.factors[0], term.factors[1]);
            second.add_to(&mut u, weight * first.of(z));
            if term.rate != TimeDerivative::OfFirstFactor {
                first.add_to(&mut u, weight * second.of(z));
            }
        }
        u[0] = Complex64::ZERO;
        jacobian.solve_transposed(&mut u);
        Some(u)
    }

    /// `dphi/dp` for each variable, summed over the derivatives of its stamps.
    fn slopes(&self, s: Complex64, y: &[Complex64], z: &[Complex64], source: Option<ElementId>) -> Vec<Complex64> {
        let u = self.bias_adjoint(s, y, z);
        let slope = |variable: &SensitivityVariable| {
            let shares = variable.stamp_derivatives.iter().map(|stamp| {
                let effect = stamp.output.of(y) * stamp.value;
                match (stamp.role, &u) {
                    (StampRole::Conductance, _) => effect * stamp.control.of(z),
                    (StampRole::Capacitance, _) => effect * stamp.control.of(z) * s,
                    (StampRole::Delayed(seconds), _) => effect * stamp.control.of(z) * (-s * seconds).exp(),
                    (StampRole::Bias, Some(u)) => stamp.output.of(u) * stamp.value,
                    (StampRole::InPhase, _) if source.is_none() => effect,
                    (StampRole::Quadrature, _) if source.is_none() => effect * Complex64::I,
                    (StampRole::UnitSource(id), _) if source == Some(id) => effect,
                    _ => Complex64::ZERO,
                }
            });
            shares.sum()
        };
        self.variables.iter().map(slope).collect()
    }
}
