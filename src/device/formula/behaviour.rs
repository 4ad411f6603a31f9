//! A formula as parts of the circuit.
//!
//! A formula that is affine becomes linear parts. Any other becomes a kernel. Each `ddt` and `idt` gets an unknown:
//!
//! ```text
//! ddt(f)       w - d/dt f = 0
//! idt(f, w0)   u - f = 0, and d/dt w - u = 0 once time runs; w = w0 at an operating point
//! ```

use std::array::from_fn;
use std::sync::Arc;

use smallvec::SmallVec;

use crate::device::resistor::SHORT_CIRCUIT;
use crate::device::{
    BuildContext, DynamicInstance, DynamicKernel, DynamicOutput, Kernel, KernelInstance, KernelOutput, LinearTerm,
    Pair, Part, Region, Unknown, UnknownUnit, filter, source,
};
use crate::linalg::real::{Gradient, Real};
use crate::netlist::{Diagnostic, Formula, FormulaInput, IntegralKind};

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
        let shares = scaled.iter().map(|&(_, share)| share).collect();
        let kernel = FormulaKernel { behaviour: self, role, gain, shares };
        // The usual few inputs take fixed-size kernels, which are quicker.
        match scaled.len() {
            0..=2 => kernel.add_fixed::<2>(context, output, &scaled),
            3..=6 => kernel.add_fixed::<6>(context, output, &scaled),
            _ => kernel.add_dynamic(context, output, &scaled),
        }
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
    behaviour: Behaviour,
    role: Role,
    gain: f64,
    /// One for each control in use. The rest are padding.
    shares: Arc<[f64]>,
}

impl FormulaKernel {
    fn add_fixed<const N: usize>(self, context: &mut BuildContext, output: Pair, scaled: &[ScaledControl]) {
        let controls: [Pair; N] = from_fn(|index| scaled.get(index).map_or(Pair::default(), |&(control, _)| control));
        match self.role {
            Role::Flow | Role::Resistance => {
                context.kernel(KernelInstance { kernel: FormulaCurrent(self), controls, flows: [output], meyer: [] });
            }
            Role::Charge | Role::Capacitance => {
                context.kernel(KernelInstance {
                    kernel: FormulaCharge(self),
                    controls,
                    flows: [output],
                    meyer: [output],
                });
            }
        }
    }

    fn add_dynamic(self, context: &mut BuildContext, output: Pair, scaled: &[ScaledControl]) {
        let (controls, flows) = (scaled.iter().map(|&(control, _)| control).collect(), vec![output]);
        context.add(Part::Nonlinear(match self.role {
            Role::Flow | Role::Resistance => {
                Box::new(DynamicInstance { kernel: FormulaCurrent(self), controls, flows, meyer: Vec::new() })
            }
            Role::Charge | Role::Capacitance => {
                Box::new(DynamicInstance { kernel: FormulaCharge(self), controls, flows, meyer: vec![output] })
            }
        }));
    }

    fn value<D: Real>(&self, controls: &[D], time: f64) -> D {
        let inputs: SmallVec<[D; 8]> = controls.iter().zip(&*self.shares).map(|(&v, &share)| v * share).collect();
        self.behaviour.formula.evaluate(&inputs, time, self.behaviour.celsius)
    }
}

/// A formula that gives a current or a resistance.
#[derive(Clone, Debug)]
struct FormulaCurrent(FormulaKernel);

impl FormulaCurrent {
    fn flow<D: Real>(&self, controls: &[D], time: f64) -> D {
        let Self(kernel) = self;
        let value = kernel.value(controls, time);
        let flow = match kernel.role {
            Role::Resistance if value.value() == 0.0 => controls[kernel.shares.len() - 1] / SHORT_CIRCUIT,
            Role::Resistance => controls[kernel.shares.len() - 1] / value,
            _ => value,
        };
        flow * kernel.gain
    }
}

impl<const N: usize> Kernel<N, 1, 0> for FormulaCurrent {
    const STORES_CHARGE: bool = false;

    fn evaluate<D: Real>(&self, controls: [D; N], time: f64) -> KernelOutput<D, 1, 0> {
        KernelOutput { current: [self.flow(&controls, time)], charge: [D::constant(0.0)], meyer: [], bypass_scale: 0.0 }
    }

    fn region(&self, _controls: [f64; N]) -> Region {
        Region::None
    }
}

impl DynamicKernel for FormulaCurrent {
    const STORES_CHARGE: bool = false;

    fn evaluate<D: Real>(&self, controls: &[D], time: f64, output: DynamicOutput<D>) {
        output.current[0] = self.flow(controls, time);
    }
}

/// A formula that gives a charge or a capacitance.
#[derive(Clone, Debug)]
struct FormulaCharge(FormulaKernel);

impl FormulaCharge {
    /// One of the two is zero.
    fn charge_and_capacitance<D: Real>(&self, controls: &[D], time: f64) -> (D, f64) {
        let value = self.0.value(controls, time) * self.0.gain;
        if self.0.role == Role::Charge { (value, 0.0) } else { (D::constant(0.0), value.value()) }
    }
}

impl<const N: usize> Kernel<N, 1, 1> for FormulaCharge {
    const STORES_CHARGE: bool = true;

    fn evaluate<D: Real>(&self, controls: [D; N], time: f64) -> KernelOutput<D, 1, 1> {
        let (charge, capacitance) = self.charge_and_capacitance(&controls, time);
        KernelOutput { current: [D::constant(0.0)], charge: [charge], meyer: [capacitance], bypass_scale: 0.0 }
    }

    fn region(&self, _controls: [f64; N]) -> Region {
        Region::None
    }
}

impl DynamicKernel for FormulaCharge {
    const STORES_CHARGE: bool = true;

    fn evaluate<D: Real>(&self, controls: &[D], time: f64, output: DynamicOutput<D>) {
        (output.charge[0], output.meyer[0]) = self.charge_and_capacitance(controls, time);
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
