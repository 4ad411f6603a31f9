//! Switches, controlled by a voltage or a current `c`.
//!
//! ```text
//! SW, CSW            on above vt + vh, off below vt - vh, and as before between them
//! VSWITCH, ISWITCH   ln G = ln Goff + (3 s^2 - 2 s^3) ln(Gon / Goff),  s = (c - voff) / (von - voff) within 0..1
//! ```
//!
//! A negative `vh` means the smooth law from `vt + vh` to `vt - vh`, as in LTspice.

use super::catalogue::Device;
use super::physics::{thermal_noise, white_noise};
use super::table::{Table, parameters};
use super::{BuildContext, Kernel, KernelInstance, KernelOutput, NoiseSource, Pair, Region};
use crate::linalg::real::Real;
use crate::netlist::Diagnostic;

pub const BY_VOLTAGE: Device = Device {
    noun: "a voltage-controlled switch",
    terminals: &["+", "-", "control+", "control-"],
    instance: Instance::ENTRIES,
    models: &["sw", "vswitch"],
    build: |site| build(site, Pair(site.terminals[2], site.terminals[3]), 1.0),
};

pub const BY_CURRENT: Device = Device {
    noun: "a current-controlled switch",
    terminals: &["+", "-"],
    models: &["csw", "iswitch"],
    build: |site| site.controlling_current().and_then(|(control, share)| build(site, control, share)),
    ..BY_VOLTAGE
};

parameters! {
    Instance {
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

fn build(site: &mut BuildContext, control: Pair, share: f64) -> Result<(), Diagnostic> {
    let kind = site.required_model()?.kind.as_str();
    let (card, model) = (site.instance::<Instance>()?, site.model_card::<SwitchModel>()?);
    let is_pspice = kind.ends_with("switch");
    let open = model.roff.map_or(if is_pspice { 1e-6 } else { site.options.gmin }, |ohms| 1.0 / ohms);
    let contact = Contact {
        closed: site.multiplier() / model.ron,
        open: site.multiplier() * open,
        kelvin: site.temperature(None, 0.0, None)?.kelvin,
    };
    let (controls, flows) = ([site.across(), control], [site.across()]);

    let (threshold, hysteresis) = (model.vt.unwrap_or(0.0), model.vh.unwrap_or(0.0));
    let has_ends = model.von.or(model.voff).is_some() || (is_pspice && model.vt.or(model.vh).is_none());
    if !has_ends && hysteresis >= 0.0 {
        let (opens, closes) = ((threshold - hysteresis) / share, (threshold + hysteresis) / share);
        let kernel = Abrupt { contact, opens, closes, was_closed: card.on != 0.0 && card.off == 0.0 };
        site.kernel(KernelInstance { kernel, controls, flows, meyer: [] });
        return Ok(());
    }
    let (off, on) = if has_ends {
        (model.voff.unwrap_or(0.0), model.von.unwrap_or(if kind.starts_with(['i', 'c']) { 1e-3 } else { 1.0 }))
    } else {
        (threshold + hysteresis, threshold - hysteresis)
    };
    if on == off {
        return Err(site.error("its model closes and opens at the same value").hint("`von` and `voff` must differ"));
    }
    let log_ratio = (contact.closed / contact.open.max(f64::MIN_POSITIVE.sqrt())).ln();
    let kernel = Smooth { contact, log_ratio, off: off / share, span: (on - off) / share };
    site.kernel(KernelInstance { kernel, controls, flows, meyer: [] });
    Ok(())
}

/// Conductances.
#[derive(Clone, Copy, Debug)]
struct Contact {
    closed: f64,
    open: f64,
    kelvin: f64,
}

impl Contact {
    fn noise(&self, siemens: f64, across: Pair) -> Vec<NoiseSource> {
        vec![white_noise(across, "thermal", thermal_noise(siemens, self.kelvin))]
    }
}

#[derive(Clone, Debug)]
struct Abrupt {
    contact: Contact,
    opens: f64,
    closes: f64,
    was_closed: bool,
}

impl Abrupt {
    /// The control at which the remembered state flips.
    fn edge(&self) -> f64 {
        if self.was_closed { self.opens } else { self.closes }
    }

    fn is_closed(&self, control: f64) -> bool {
        if self.was_closed && self.opens < self.closes { control >= self.opens } else { control > self.closes }
    }

    fn conductance(&self, control: f64) -> f64 {
        if self.is_closed(control) { self.contact.closed } else { self.contact.open }
    }
}

impl Kernel<2, 1, 0> for Abrupt {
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
        self.contact.noise(self.conductance(control), flows[0])
    }

    fn crossing(&self, [_, from]: [f64; 2], [_, to]: [f64; 2]) -> Option<f64> {
        (self.is_closed(to) != self.was_closed && to != from)
            .then(|| ((self.edge() - from) / (to - from)).clamp(0.0, 1.0))
    }

    fn settle(&mut self, [_, control]: [f64; 2]) {
        self.was_closed = self.is_closed(control);
    }
}

#[derive(Clone, Debug)]
struct Smooth {
    contact: Contact,
    /// `ln(Gon / Goff)`
    log_ratio: f64,
    off: f64,
    span: f64,
}

impl Smooth {
    #[inline(always)]
    fn conductance<D: Real>(&self, control: D) -> D {
        let s = (control - self.off) / self.span;
        if s.value() <= 0.0 {
            D::constant(self.contact.open)
        } else if s.value() >= 1.0 {
            D::constant(self.contact.closed)
        } else {
            ((s * s * (s * -2.0 + 3.0) - 1.0) * self.log_ratio).exp() * self.contact.closed
        }
    }
}

impl Kernel<2, 1, 0> for Smooth {
    const STORES_CHARGE: bool = false;

    #[inline(always)]
    fn evaluate<D: Real>(&self, [v, control]: [D; 2], _time: f64) -> KernelOutput<D, 1, 0> {
        let outside = (control.value() - self.off - 0.5 * self.span).abs() - 0.5 * self.span.abs();
        let current = [v * self.conductance(control)];
        KernelOutput { current, charge: [D::constant(0.0)], meyer: [], bypass_scale: outside.max(0.0) }
    }

    fn region(&self, [_, control]: [f64; 2]) -> Region {
        if (control - self.off) / self.span > 0.5 { Region::On } else { Region::Off }
    }

    fn noise(&self, [_, control]: [f64; 2], flows: &[Pair; 1]) -> Vec<NoiseSource> {
        self.contact.noise(self.conductance(control), flows[0])
    }
}
