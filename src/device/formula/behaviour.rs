//! A formula as parts of the circuit.
//!
//! A formula that is affine becomes linear parts. Any other becomes a kernel. Each `ddt` and `idt` gets an unknown:
//!
//! ```text
//! ddt(f)       w - d/dt f = 0
//! idt(f, w0)   u - f = 0, and d/dt w - u = 0 once time runs; w = w0 at an operating point
//! ```

use std::sync::Arc;

use smallvec::SmallVec;

use crate::device::resistor::SHORT_CIRCUIT;
use crate::device::{
    BuildContext, DynamicInstance, DynamicKernel, DynamicOutput, Guard, Kernel, KernelInstance, KernelOutput,
    LinearTerm, Pair, Part, Region, Unknown, UnknownUnit, filter, source,
};
use crate::linalg::real::{Gradient, Real};
use crate::netlist::{Branch, Diagnostic, Formula, FormulaInput, IntegralKind, PiecewiseProgram};

/// A first guess that the bound on first guesses, the sum of the sources, usually lowers.
const FAR_FROM_ZERO: f64 = 1e3;

/// What a formula `f` gives, where `v` is the difference across its output.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// A flow of `f`.
    Flow,
    /// A flow of `v / f`.
    Resistance,
    /// A flow of `df/dt`.
    Charge,
    /// A flow of `f dv/dt`.
    Capacitance,
}

#[derive(Clone, Debug)]
pub struct Behaviour {
    pub formula: Arc<Formula>,
    pub celsius: f64,
}

/// One input of a formula: a control, times a share.
type ScaledControl = (Pair, f64);

impl Behaviour {
    /// Adds `gain` times the flow that `role` describes.
    pub fn place(self, context: &mut BuildContext, role: Role, output: Pair, gain: f64) -> Result<(), Diagnostic> {
        let inputs = self.formula.inputs().iter();
        let mut scaled = inputs.map(|input| self.control_for(context, input)).collect::<Result<Vec<_>, _>>()?;
        if matches!(role, Role::Flow | Role::Charge) && self.formula.is_affine() && !self.formula.depends_on_time() {
            return self.place_affine(context, role, output, gain, &scaled);
        }
        if role == Role::Resistance {
            scaled.push((output, 1.0));
        }
        let (controls, shares): (Vec<Pair>, Vec<f64>) = scaled.into_iter().unzip();
        let (program, celsius) = (Arc::new(self.formula.piecewise()), self.celsius);
        let kernel = FormulaKernel { program, celsius, role, gain, shares: shares.into(), held: Vec::new() };
        let meyer = Vec::from_iter((role == Role::Capacitance).then_some(output));
        context.add(Part::Nonlinear(Box::new(DynamicInstance { kernel, controls, flows: vec![output], meyer })));
        Ok(())
    }

    fn place_affine(
        &self,
        context: &mut BuildContext,
        role: Role,
        output: Pair,
        gain: f64,
        scaled: &[ScaledControl],
    ) -> Result<(), Diagnostic> {
        let mut inputs = vec![Gradient::<1>::constant(0.0); scaled.len()];
        let offset = self.formula.evaluate(&inputs, 0.0, self.celsius).value * gain;
        let mut is_finite = offset.is_finite();
        for (index, &(control, share)) in scaled.iter().enumerate() {
            inputs[index].slopes = [share];
            let gain = self.formula.evaluate(&inputs, 0.0, self.celsius).slopes[0] * gain;
            inputs[index].slopes = [0.0];
            is_finite &= gain.is_finite();
            let term = LinearTerm { output, control, gain };
            context.add(if role == Role::Flow { Part::Static(term) } else { Part::Dynamic(term) });
        }
        if role == Role::Flow {
            context.add(source::constant(output, offset));
        }
        if is_finite { Ok(()) } else { Err(context.error("the formula has no finite value")) }
    }

    fn control_for(&self, context: &mut BuildContext, input: &FormulaInput) -> Result<ScaledControl, Diagnostic> {
        // An unknown that equals a flow into it.
        let follower = |context: &mut BuildContext, label, inner: &Formula, role| {
            let node = context.unknowns.internal(label, UnknownUnit::Volt).alone();
            context.conductance(node, 1.0);
            Self { formula: Arc::new(inner.clone()), celsius: self.celsius }
                .place(context, role, node, -1.0)
                .map(|()| node)
        };
        Ok(match input {
            FormulaInput::Voltage(plus, minus) => (Pair(Unknown(plus.0), Unknown(minus.0)), 1.0),
            FormulaInput::Current(element) => context.sensed_current(*element),
            FormulaInput::Derivative(inner) => (follower(context, "ddt", inner, Role::Charge)?, 1.0),
            FormulaInput::Integral(inner, IntegralKind::Filter(transfer)) => {
                let signal = follower(context, "signal", inner, Role::Flow)?;
                (filter::place(context, signal, transfer), 1.0)
            }
            FormulaInput::Integral(inner, IntegralKind::Sum(initial)) => {
                let rate = follower(context, "rate", inner, Role::Flow)?;
                let sum = context.unknowns.internal("idt", UnknownUnit::Volt).alone();
                context.capacitance(sum, 1.0);
                context.initial_condition(sum, Some(*initial));
                context.kernel(KernelInstance {
                    kernel: IntegratorStart(*initial),
                    controls: [sum, rate],
                    flows: [sum],
                    meyer: [],
                });
                // Small signals see the running integrator, although they are taken about the held one.
                for control in [sum, rate] {
                    context.add(Part::SmallSignal(LinearTerm { output: sum, control, gain: -1.0 }));
                }
                (sum, 1.0)
            }
        })
    }
}

#[derive(Clone, Debug)]
struct FormulaKernel {
    program: Arc<PiecewiseProgram>,
    celsius: f64,
    role: Role,
    gain: f64,
    /// The factor from each control to the formula's input.
    shares: Arc<[f64]>,
    /// The branches that are held during a time step. Empty if none are.
    held: Vec<Branch>,
}

impl FormulaKernel {
    fn inputs<D: Real>(&self, controls: &[D]) -> SmallVec<[D; 8]> {
        controls.iter().zip(&*self.shares).map(|(&control, &share)| control * share).collect()
    }
}

impl DynamicKernel for FormulaKernel {
    const STORES_CHARGE: bool = true;

    fn evaluate<D: Real>(&self, controls: &[D], time: f64, output: DynamicOutput<D>) {
        let value = self.program.evaluate(&self.inputs(controls), time, self.celsius, &self.held);
        let across = || controls[controls.len() - 1];
        match self.role {
            Role::Flow => output.current[0] = value * self.gain,
            Role::Resistance if value.value() == 0.0 => output.current[0] = across() / SHORT_CIRCUIT * self.gain,
            Role::Resistance => output.current[0] = across() / value * self.gain,
            Role::Charge => output.charge[0] = value * self.gain,
            Role::Capacitance => output.meyer[0] = value.value() * self.gain,
        }
    }

    /// A resistance such as `v^2 / P` would start as a short, and Newton would find the lower of its two roots.
    fn first_guess(&self, controls: &mut [f64]) {
        if self.role == Role::Resistance && self.program.evaluate(&self.inputs(controls), 0.0, self.celsius, &[]) == 0.0
        {
            controls.fill(FAR_FROM_ZERO);
        }
    }

    fn has_guards(&self) -> bool {
        self.program.has_guards()
    }

    fn guards(&self, controls: &[f64], time: f64, guards: &mut Vec<Guard>) {
        self.program.guards(&self.inputs(controls), time, self.celsius, &self.held, guards);
    }

    fn hold(&mut self, controls: &[f64], time: f64, one_kink: bool) -> bool {
        self.program.select(&self.inputs(controls), time, self.celsius, &mut self.held, one_kink)
    }

    fn release(&mut self) {
        self.held.clear();
    }
}

/// Holds an integrator at this value until time runs.
#[derive(Clone, Debug)]
struct IntegratorStart(f64);

impl Kernel<2, 1, 0> for IntegratorStart {
    const STORES_CHARGE: bool = false;

    fn evaluate<D: Real>(&self, [sum, rate]: [D; 2], time: f64) -> KernelOutput<D, 1, 0> {
        let current = [if time > 0.0 { -rate } else { sum - self.0 }];
        KernelOutput { current, charge: [D::constant(0.0)], meyer: [], bypass_scale: 0.0 }
    }

    fn region(&self, _controls: [f64; 2]) -> Region {
        Region::None
    }
}
