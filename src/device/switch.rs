//! Switches, controlled by a voltage or a current `c`.
//!
//! ```text
//! SW, CSW            on above vt + vh, off below vt - vh, and as before between them
//! VSWITCH, ISWITCH   ln G = ln Goff + (3 s^2 - 2 s^3) ln(Gon / Goff),  s = (c - voff) / (von - voff) within 0..1
//! ```
//!
//! A negative `vh` means the smooth law from `vt + vh` to `vt - vh`, as in LTspice.

use super::physics::{thermal_noise, white_noise};
use super::registry::Device;
use super::table::{ParameterSet, parameters};
use super::{BuildContext, DynamicInstance, DynamicKernel, DynamicOutput, Guard, NoiseSource, Pair, Part, Region};
use crate::linalg::real::Real;
use crate::netlist::{CardForm, Diagnostic, Terminal};

pub const BY_VOLTAGE: Device = Device {
    instance_table: SwitchInstance::table,
    model_table: SwitchModel::table,
    ..Device::new(VOLTAGE_FORM, |context| build(context, Pair(context.terminals[2], context.terminals[3]), 1.0))
};

const VOLTAGE_FORM: CardForm = CardForm {
    terminals: &[Terminal::PLUS, Terminal::MINUS, Terminal::CONTROL_PLUS, Terminal::CONTROL_MINUS],
    model_types: &["sw", "vswitch"],
    flags: &["on", "off"],
    ..CardForm::new('s', "a voltage-controlled switch", "Sname n+ n- control+ control- model")
};

pub const BY_CURRENT: Device = Device {
    form: CURRENT_FORM,
    build: |context| context.controlling_current().and_then(|(control, share)| build(context, control, share)),
    ..BY_VOLTAGE
};

const CURRENT_FORM: CardForm = CardForm {
    has_controlling_source: true,
    model_types: &["csw", "iswitch"],
    flags: &["on", "off"],
    ..CardForm::new('w', "a current-controlled switch", "Wname n+ n- Vcontrol model")
};

parameters! {
    SwitchInstance {
        on = 0.0, "", Choice, "starts closed if the control lies within the hysteresis";
        off = 0.0, "", Choice, "starts open, which is the default";
    }
}

parameters! {
    SwitchModel {
        ron = 1.0, "Ω", Positive, "resistance when closed";
        roff, "Ω", Positive, "resistance when open; if omitted 1 / gmin, or 1 MΩ for VSWITCH and ISWITCH";
        vt | it, "V or A", Any, "threshold; 0 if omitted";
        vh | ih, "V or A", Any, "hysteresis on each side of the threshold; 0 if omitted";
        von | ion, "V or A", Any, "control at which a smooth switch is closed; 1 V or 1 mA if omitted";
        voff | ioff, "V or A", Any, "control at which a smooth switch is open; 0 if omitted";
    }
}

/// The indexes of the controls of both kernels: the voltage across the switch, and the controlling quantity.
const ACROSS: usize = 0;
const CONTROL: usize = 1;

/// `share` is the fraction of `control` that one copy of the switch senses.
fn build(context: &mut BuildContext, control: Pair, share: f64) -> Result<(), Diagnostic> {
    let kind = context.required_model()?.kind.as_str();
    let (card, model) = (context.instance::<SwitchInstance>()?, context.model_card::<SwitchModel>()?);
    let is_pspice = kind.ends_with("switch");
    let open = model.roff.map_or(if is_pspice { 1e-6 } else { context.options.gmin }, |ohms| 1.0 / ohms);
    let conductances = SwitchConductances {
        closed: context.multiplier() / model.ron,
        open: context.multiplier() * open,
        kelvin: context.temperature(None, 0.0, None)?.kelvin,
    };
    let (controls, flows) = (vec![context.across(), control], vec![context.across()]);

    let (threshold, hysteresis) = (model.vt.unwrap_or(0.0), model.vh.unwrap_or(0.0));
    let uses_von_voff = model.von.or(model.voff).is_some() || (is_pspice && model.vt.or(model.vh).is_none());
    if !uses_von_voff && hysteresis >= 0.0 {
        let (opens, closes) = ((threshold - hysteresis) / share, (threshold + hysteresis) / share);
        let kernel = HysteresisSwitch {
            conductances,
            opens,
            closes,
            was_closed: card.on != 0.0 && card.off == 0.0,
            held: None,
            blur: 0.0,
        };
        context.add(Part::Nonlinear(Box::new(DynamicInstance { kernel, controls, flows, meyer: Vec::new() })));
        return Ok(());
    }
    let (off, on) = if uses_von_voff {
        (model.voff.unwrap_or(0.0), model.von.unwrap_or(if kind.starts_with(['i', 'c']) { 1e-3 } else { 1.0 }))
    } else {
        (threshold + hysteresis, threshold - hysteresis)
    };
    if on == off {
        return Err(context.error("its model closes and opens at the same value").hint("`von` and `voff` must differ"));
    }
    let log_ratio = (conductances.closed / conductances.open.max(f64::MIN_POSITIVE.sqrt())).ln();
    let kernel = SmoothSwitch { conductances, log_ratio, off: off / share, span: (on - off) / share };
    context.add(Part::Nonlinear(Box::new(DynamicInstance { kernel, controls, flows, meyer: Vec::new() })));
    Ok(())
}

/// The conductances of the two states, and the temperature for their thermal noise.
#[derive(Clone, Copy, Debug)]
struct SwitchConductances {
    closed: f64,
    open: f64,
    kelvin: f64,
}

impl SwitchConductances {
    fn noise(&self, siemens: f64, across: Pair) -> Vec<NoiseSource> {
        vec![white_noise(across, "thermal", thermal_noise(siemens, self.kelvin))]
    }
}

/// SW and CSW.
#[derive(Clone, Debug)]
struct HysteresisSwitch {
    conductances: SwitchConductances,
    /// The control below which it opens.
    opens: f64,
    /// The control above which it closes.
    closes: f64,
    /// Its state at the last accepted point.
    was_closed: bool,
    /// The state that it is held in during a time step.
    held: Option<bool>,
    /// A control this near a threshold is on it. One that rests there is solved only to rounding.
    blur: f64,
}

impl HysteresisSwitch {
    /// The control above which it is closed, given the remembered state.
    fn threshold(&self) -> f64 {
        match self.was_closed && self.opens < self.closes {
            true => (self.opens - self.blur).next_down(),
            false => self.closes + self.blur,
        }
    }

    fn is_closed(&self, control: f64) -> bool {
        self.held.unwrap_or(control > self.threshold())
    }

    fn conductance(&self, control: f64) -> f64 {
        if self.is_closed(control) { self.conductances.closed } else { self.conductances.open }
    }
}

impl DynamicKernel for HysteresisSwitch {
    const STORES_CHARGE: bool = false;

    fn evaluate<D: Real>(&self, controls: &[D], _time: f64, output: DynamicOutput<D>) {
        output.current[0] = controls[ACROSS] * self.conductance(controls[CONTROL].value());
    }

    fn region(&self, controls: &[f64]) -> Region {
        if self.is_closed(controls[CONTROL]) { Region::On } else { Region::Off }
    }

    fn first_guess(&self, controls: &mut [f64]) {
        controls[CONTROL] = if self.was_closed { self.closes.next_up() } else { self.opens };
    }

    fn noise(&self, controls: &[f64], flows: &[Pair]) -> Vec<NoiseSource> {
        self.conductances.noise(self.conductance(controls[CONTROL]), flows[0])
    }

    fn has_guards(&self) -> bool {
        true
    }

    fn guards(&self, controls: &[f64], _time: f64, guards: &mut Vec<Guard>) {
        let (value, threshold) = (controls[CONTROL], self.threshold());
        guards.extend(self.held.map(|is_closed| match is_closed {
            true => {
                Guard::Branch { value, low: threshold.next_up(), high: f64::INFINITY, is_timed: false, is_kink: false }
            }
            false => Guard::Branch { value, low: f64::NEG_INFINITY, high: threshold, is_timed: false, is_kink: false },
        }));
    }

    fn hold(&mut self, controls: &[f64], _time: f64, _one_kink: bool) -> bool {
        let is_closed = controls[CONTROL] > self.threshold();
        self.held.replace(is_closed).is_some_and(|was_closed| was_closed != is_closed)
    }

    fn release(&mut self) {
        self.held = None;
    }

    fn remember(&mut self, controls: &[f64]) {
        if self.held.is_some() {
            self.blur = self.blur.max(Guard::blur(controls[CONTROL]));
        }
        self.was_closed = controls[CONTROL] > self.threshold();
    }
}

/// VSWITCH and ISWITCH.
#[derive(Clone, Debug)]
struct SmoothSwitch {
    conductances: SwitchConductances,
    /// `ln(Gon / Goff)`
    log_ratio: f64,
    /// `voff`
    off: f64,
    /// `von - voff`
    span: f64,
}

impl SmoothSwitch {
    #[inline(always)]
    fn conductance<D: Real>(&self, control: D) -> D {
        let s = (control - self.off) / self.span;
        if s.value() <= 0.0 {
            D::constant(self.conductances.open)
        } else if s.value() >= 1.0 {
            D::constant(self.conductances.closed)
        } else {
            ((s * s * (s * -2.0 + 3.0) - 1.0) * self.log_ratio).exp() * self.conductances.closed
        }
    }
}

impl DynamicKernel for SmoothSwitch {
    const STORES_CHARGE: bool = false;

    fn evaluate<D: Real>(&self, controls: &[D], _time: f64, output: DynamicOutput<D>) {
        output.current[0] = controls[ACROSS] * self.conductance(controls[CONTROL]);
    }

    fn region(&self, controls: &[f64]) -> Region {
        if (controls[CONTROL] - self.off) / self.span > 0.5 { Region::On } else { Region::Off }
    }

    fn noise(&self, controls: &[f64], flows: &[Pair]) -> Vec<NoiseSource> {
        self.conductances.noise(self.conductance(controls[CONTROL]), flows[0])
    }

    fn has_guards(&self) -> bool {
        true
    }

    fn guards(&self, controls: &[f64], _time: f64, guards: &mut Vec<Guard>) {
        guards.push(Guard::Transition(8.0 * ((controls[CONTROL] - self.off) / self.span - 0.5)));
    }
}
