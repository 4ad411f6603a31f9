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
use super::{BuildContext, Kernel, KernelInstance, KernelOutput, NoiseSource, Pair, Region};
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
    let (controls, flows) = ([context.across(), control], [context.across()]);

    let (threshold, hysteresis) = (model.vt.unwrap_or(0.0), model.vh.unwrap_or(0.0));
    let uses_von_voff = model.von.or(model.voff).is_some() || (is_pspice && model.vt.or(model.vh).is_none());
    if !uses_von_voff && hysteresis >= 0.0 {
        let (opens, closes) = ((threshold - hysteresis) / share, (threshold + hysteresis) / share);
        let kernel = HysteresisSwitch { conductances, opens, closes, was_closed: card.on != 0.0 && card.off == 0.0 };
        context.kernel(KernelInstance { kernel, controls, flows, meyer: [] });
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
    context.kernel(KernelInstance { kernel, controls, flows, meyer: [] });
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

/// SW and CSW. Its controls are the voltage across it and the controlling quantity.
#[derive(Clone, Debug)]
struct HysteresisSwitch {
    conductances: SwitchConductances,
    /// The control below which it opens.
    opens: f64,
    /// The control above which it closes.
    closes: f64,
    /// Its state at the last accepted point.
    was_closed: bool,
}

impl HysteresisSwitch {
    /// The control at which the remembered state flips.
    fn threshold(&self) -> f64 {
        if self.was_closed { self.opens } else { self.closes }
    }

    fn is_closed(&self, control: f64) -> bool {
        if self.was_closed && self.opens < self.closes { control >= self.opens } else { control > self.closes }
    }

    fn conductance(&self, control: f64) -> f64 {
        if self.is_closed(control) { self.conductances.closed } else { self.conductances.open }
    }
}

impl Kernel<2, 1, 0> for HysteresisSwitch {
    const STORES_CHARGE: bool = false;
    const HAS_STATE: bool = true;

    #[inline(always)]
    fn evaluate<D: Real>(&self, [v, control]: [D; 2], _time: f64) -> KernelOutput<D, 1, 0> {
        KernelOutput {
            current: [v * self.conductance(control.value())],
            charge: [D::constant(0.0)],
            meyer: [],
            bypass_scale: 0.0,
        }
    }

    fn region(&self, [_, control]: [f64; 2]) -> Region {
        if self.is_closed(control) { Region::On } else { Region::Off }
    }

    fn first_guess(&self) -> [f64; 2] {
        [0.0, if self.was_closed { self.closes.next_up() } else { self.opens }]
    }

    fn noise(&self, [_, control]: [f64; 2], flows: &[Pair; 1]) -> Vec<NoiseSource> {
        self.conductances.noise(self.conductance(control), flows[0])
    }

    fn crossing(&self, [_, from]: [f64; 2], [_, to]: [f64; 2]) -> Option<f64> {
        (self.is_closed(to) != self.was_closed && to != from)
            .then(|| ((self.threshold() - from) / (to - from)).clamp(0.0, 1.0))
    }

    fn settle(&mut self, [_, control]: [f64; 2]) {
        self.was_closed = self.is_closed(control);
    }
}

/// VSWITCH and ISWITCH, with the same controls.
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

impl Kernel<2, 1, 0> for SmoothSwitch {
    const STORES_CHARGE: bool = false;

    #[inline(always)]
    fn evaluate<D: Real>(&self, [v, control]: [D; 2], _time: f64) -> KernelOutput<D, 1, 0> {
        // Outside the transition the switch is linear, so it can be bypassed for the distance to the transition.
        let outside = (control.value() - self.off - 0.5 * self.span).abs() - 0.5 * self.span.abs();
        let current = [v * self.conductance(control)];
        KernelOutput { current, charge: [D::constant(0.0)], meyer: [], bypass_scale: outside.max(0.0) }
    }

    fn region(&self, [_, control]: [f64; 2]) -> Region {
        if (control - self.off) / self.span > 0.5 { Region::On } else { Region::Off }
    }

    fn noise(&self, [_, control]: [f64; 2], flows: &[Pair; 1]) -> Vec<NoiseSource> {
        self.conductances.noise(self.conductance(control), flows[0])
    }
}
