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

use crate::device::resistor::SHORT_CIRCUIT;
use crate::device::{
    BuildContext, Kernel, KernelInstance, KernelOutput, Pair, Part, Region, Term, Unit, Unknown, filter, source,
};
use crate::linalg::real::{Gradient, Real};
use crate::netlist::{Diagnostic, Formula, Input, Memory};

/// The most quantities that one nonlinear formula may read.
const MOST_INPUTS: usize = 64;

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
type Tap = (Pair, f64);

impl Behaviour {
    /// Adds `gain` times the flow that `role` describes.
    pub fn place(self, site: &mut BuildContext, role: Role, output: Pair, gain: f64) -> Result<(), Diagnostic> {
        let inputs = self.formula.inputs().iter();
        let mut taps = inputs.map(|input| self.tap(site, input)).collect::<Result<Vec<_>, _>>()?;
        if matches!(role, Role::Flow | Role::Charge) && self.formula.is_affine() && !self.formula.depends_on_time() {
            return self.place_affine(site, role, output, gain, &taps);
        }
        if role == Role::Resistance {
            taps.push((output, 1.0));
        }
        let shares = taps.iter().map(|&(_, share)| share).collect();
        let law = Law { behaviour: self, role, gain, shares };
        match taps.len() {
            0..=2 => law.wire::<2>(site, output, &taps),
            3..=6 => law.wire::<6>(site, output, &taps),
            7..=MOST_INPUTS => law.wire::<MOST_INPUTS>(site, output, &taps),
            count => {
                return Err(site
                    .error(format_args!("the formula reads {count} quantities, and the limit is {MOST_INPUTS}"))
                    .hint("split it among several sources"));
            }
        }
        Ok(())
    }

    fn place_affine(
        &self,
        site: &mut BuildContext,
        role: Role,
        output: Pair,
        gain: f64,
        taps: &[Tap],
    ) -> Result<(), Diagnostic> {
        let mut inputs = vec![Gradient::<1>::constant(0.0); taps.len()];
        let offset = self.formula.evaluate(&inputs, 0.0, self.celsius).value * gain;
        let mut is_finite = offset.is_finite();
        for (index, &(control, share)) in taps.iter().enumerate() {
            inputs[index].slopes = [share];
            let gain = self.formula.evaluate(&inputs, 0.0, self.celsius).slopes[0] * gain;
            inputs[index].slopes = [0.0];
            is_finite &= gain.is_finite();
            let term = Term { output, control, gain };
            site.add(if role == Role::Flow { Part::Static(term) } else { Part::Dynamic(term) });
        }
        if role == Role::Flow {
            site.add(source::constant(output, offset));
        }
        if is_finite { Ok(()) } else { Err(site.error("the formula has no finite value")) }
    }

    fn tap(&self, site: &mut BuildContext, input: &Input) -> Result<Tap, Diagnostic> {
        // An unknown that equals a flow into it.
        let follower = |site: &mut BuildContext, label, inner: &Formula, role| {
            let node = site.unknowns.internal(label, Unit::Volt).alone();
            site.conductance(node, 1.0);
            Self { formula: Arc::new(inner.clone()), celsius: self.celsius }
                .place(site, role, node, -1.0)
                .map(|()| node)
        };
        Ok(match input {
            Input::Voltage(plus, minus) => (Pair(Unknown(plus.0), Unknown(minus.0)), 1.0),
            Input::Current(element) => site.sensed_current(*element),
            Input::Derivative(inner) => (follower(site, "ddt", inner, Role::Charge)?, 1.0),
            Input::Integral(inner, Memory::Filter(transfer)) => {
                let signal = follower(site, "signal", inner, Role::Flow)?;
                (filter::place(site, signal, transfer), 1.0)
            }
            Input::Integral(inner, Memory::Sum(initial)) => {
                let rate = follower(site, "rate", inner, Role::Flow)?;
                let sum = site.unknowns.internal("idt", Unit::Volt).alone();
                site.capacitance(sum, 1.0);
                site.initial(sum, Some(*initial));
                site.kernel(KernelInstance { kernel: Hold(*initial), controls: [sum, rate], flows: [sum], meyer: [] });
                // Small signals see the running integrator, although they are taken about the held one.
                for control in [sum, rate] {
                    site.add(Part::SmallSignal(Term { output: sum, control, gain: -1.0 }));
                }
                (sum, 1.0)
            }
        })
    }
}

#[derive(Clone, Debug)]
struct Law {
    behaviour: Behaviour,
    role: Role,
    gain: f64,
    /// One for each control in use. The rest are padding.
    shares: Arc<[f64]>,
}

impl Law {
    fn wire<const N: usize>(self, site: &mut BuildContext, output: Pair, taps: &[Tap]) {
        let controls: [Pair; N] = from_fn(|index| taps.get(index).map_or(Pair::default(), |&(control, _)| control));
        match self.role {
            Role::Flow | Role::Resistance => {
                site.kernel(KernelInstance { kernel: Conducting(self), controls, flows: [output], meyer: [] });
            }
            Role::Charge | Role::Capacitance => {
                site.kernel(KernelInstance { kernel: Storing(self), controls, flows: [output], meyer: [output] });
            }
        }
    }

    fn value<D: Real, const N: usize>(&self, mut controls: [D; N], time: f64) -> D {
        for (control, &share) in controls.iter_mut().zip(&*self.shares) {
            *control = *control * share;
        }
        self.behaviour.formula.evaluate(&controls, time, self.behaviour.celsius)
    }
}

#[derive(Clone, Debug)]
struct Conducting(Law);

impl<const N: usize> Kernel<N, 1, 0> for Conducting {
    const STORES_CHARGE: bool = false;

    fn evaluate<D: Real>(&self, controls: [D; N], time: f64) -> KernelOutput<D, 1, 0> {
        let Self(law) = self;
        let value = law.value(controls, time);
        let flow = match law.role {
            Role::Resistance if value.value() == 0.0 => controls[law.shares.len() - 1] / SHORT_CIRCUIT,
            Role::Resistance => controls[law.shares.len() - 1] / value,
            _ => value,
        };
        KernelOutput { current: [flow * law.gain], charge: [D::constant(0.0)], meyer: [], bypass_scale: 0.0 }
    }

    fn region(&self, _controls: [f64; N]) -> Region {
        Region::None
    }
}

#[derive(Clone, Debug)]
struct Storing(Law);

impl<const N: usize> Kernel<N, 1, 1> for Storing {
    const STORES_CHARGE: bool = true;

    fn evaluate<D: Real>(&self, controls: [D; N], time: f64) -> KernelOutput<D, 1, 1> {
        let (value, zero) = (self.0.value(controls, time) * self.0.gain, D::constant(0.0));
        let (charge, capacitance) = if self.0.role == Role::Charge { (value, 0.0) } else { (zero, value.value()) };
        KernelOutput { current: [zero], charge: [charge], meyer: [capacitance], bypass_scale: 0.0 }
    }

    fn region(&self, _controls: [f64; N]) -> Region {
        Region::None
    }
}

/// Holds an integrator at this value until time runs.
#[derive(Clone, Debug)]
struct Hold(f64);

impl Kernel<2, 1, 0> for Hold {
    const STORES_CHARGE: bool = false;

    fn evaluate<D: Real>(&self, [sum, rate]: [D; 2], time: f64) -> KernelOutput<D, 1, 0> {
        let current = [if time > 0.0 { -rate } else { sum - self.0 }];
        KernelOutput { current, charge: [D::constant(0.0)], meyer: [], bypass_scale: 0.0 }
    }

    fn region(&self, _controls: [f64; 2]) -> Region {
        Region::None
    }
}
