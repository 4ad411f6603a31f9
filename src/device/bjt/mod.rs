//! The bipolar transistor: a Gummel-Poon core behind its three resistances, and a junction to the substrate.
//!
//! Excess phase delays the forward transport current `if` by `td = ptf tf`, through a second-order Bessel filter
//! on two unknowns of its own:
//!
//! ```text
//! delayed + td d/dt early = if        early = delayed + td/3 d/dt delayed
//! ```

mod epitaxial;
mod gummel_poon;
mod parameters;

use std::sync::Arc;

use self::epitaxial::Epitaxial;
use self::gummel_poon::{BaseResistance, ForwardTransport, GummelPoon, Transistor, TransitTime};
pub use self::parameters::BjtModel;
use self::parameters::Instance;
use super::catalogue::Device;
use super::depletion::Depletion;
use super::junction::{Exponential, Junction, Profile};
use super::physics::{Flicker, Temperature};
use super::table::Table;
use super::wiring::{Polarity, SeriesNames, level};
use super::{BuildContext, KernelInstance, Pair, Unit, Unknown};
use crate::netlist::Diagnostic;

pub const DEVICE: Device = Device {
    noun: "a BJT",
    terminals: &["collector", "base", "emitter", "substrate"],
    instance: Instance::ENTRIES,
    models: &["npn", "pnp", "lpnp"],
    build,
};

/// One transistor's model, sizes and temperature. The areas include the multiplier.
struct Sized<'a> {
    model: &'a BjtModel,
    copies: f64,
    area: f64,
    collector_junction_area: f64,
    substrate_junction_area: f64,
    temperature: Temperature,
    gmin: f64,
}

fn build(site: &mut BuildContext) -> Result<(), Diagnostic> {
    let written = site.required_model()?;
    level(written, &[1, 2], &[(&[4, 9], "VBIC"), (&[8], "HICUM"), (&[6, 504, 505], "MEXTRAM")])?;
    let polarity = Polarity::of(written);
    let (card, model) = (site.instance::<Instance>()?, site.model_card::<BjtModel>()?);
    let temperature = site.temperature(card.temp, card.dtemp, model.tnom)?;
    let is_vertical = model.subs.map_or(polarity == Polarity::N, |subs| subs >= 0.0);
    let (copies, area) = (site.multiplier(), site.area(card.area)?);
    let [base_area, collector_area] = [card.areab, card.areac].map(|own| own.unwrap_or(area) * copies);
    let bjt = Sized {
        model: &model,
        copies,
        area: area * copies,
        collector_junction_area: if is_vertical { base_area } else { collector_area },
        substrate_junction_area: if is_vertical { collector_area } else { base_area },
        temperature,
        gmin: site.options.gmin * copies,
    };

    if bjt.collector_junction_area != copies && model.ibe.zip(model.ibc).is_none() {
        let message = format!("as in ngspice, an area counts twice in the reverse `is` of model `{}`", written.name);
        let hint = "this shifts the saturation voltage; for transistors in parallel, write `m=` in place of the area";
        site.warnings.push(Diagnostic::warning(message).at(written.span).hint(hint));
    }

    let (outer_collector, outer_base, outer_emitter) = (site.terminals[0], site.terminals[1], site.terminals[2]);
    let ohms = |nominal: f64, first, second| nominal * temperature.quadratic(first, second) / bjt.area;
    let behind = |site: &mut BuildContext, terminal, ohms, node, noise| {
        site.behind(terminal, ohms, SeriesNames { node, noise }, temperature.kelvin)
    };
    let rb = ohms(model.rb, model.trb1, model.trb2);
    let rbm = model.rbm.filter(|_| rb != 0.0).map(|rbm| ohms(rbm, model.trm1, model.trm2));
    let contact = behind(site, outer_collector, ohms(model.rc, model.trc1, model.trc2), "collector", "rc");
    let collector = if model.rco == 0.0 { contact } else { site.unknowns.internal("epitaxial", Unit::Volt) };
    let base = match rbm {
        Some(_) => site.unknowns.internal("base", Unit::Volt),
        None => behind(site, outer_base, rb, "base", "rb"),
    };
    let emitter = behind(site, outer_emitter, ohms(model.re, model.tre1, model.tre2), "emitter", "re");

    // With no base resistance the two shares of cjc lie side by side.
    let inner_share = if base == outer_base { 1.0 } else { model.xcjc.min(1.0) };
    let core = Arc::new(bjt.core(inner_share, card.off != 0.0));
    let (be, bc, ce) =
        (polarity.pair(base, emitter), polarity.pair(base, collector), polarity.pair(collector, emitter));
    site.kernel(KernelInstance { kernel: Transistor(core.clone()), controls: [be, bc], flows: [ce, be], meyer: [] });

    if collector != contact {
        let (kernel, ends) =
            (Epitaxial::new(&model, polarity, temperature, copies), [bc, polarity.pair(base, contact)]);
        site.kernel(KernelInstance { kernel, controls: ends, flows: ends, meyer: [] });
    }
    if let Some(least) = rbm {
        let across = polarity.pair(outer_base, base);
        let (excess, halfway) = (rb - least, model.irb * bjt.area);
        let kernel = BaseResistance { core: core.clone(), least, excess, halfway, kelvin: temperature.kelvin };
        site.kernel(KernelInstance { kernel, controls: [be, bc, across], flows: [across], meyer: [] });
    }
    if model.cjc != 0.0 && inner_share < 1.0 {
        let (farads, layer) = bjt.collector_layer();
        let profile = Arc::new(Profile::parasitic(layer, 0.0, 0.0));
        Junction { law: Exponential::new(0.0, 1.0), bottom: farads * (1.0 - inner_share), sidewall: 0.0, profile }
            .place(site, polarity.pair(outer_base, collector));
    }
    let substrate = site.terminals.get(3).copied().unwrap_or(Unknown::GROUND);
    let across = if is_vertical { polarity.pair(substrate, collector) } else { polarity.pair(base, substrate) };
    if model.cjs != 0.0 || model.iss != 0.0 {
        bjt.substrate().place(site, across);
    } else {
        site.conductance(across, bjt.gmin);
    }
    if model.ptf != 0.0 && model.tf != 0.0 {
        delay_transport(site, ForwardTransport(core), [be, bc], ce, model.ptf.to_radians() * model.tf);
    }

    if card.icvbe.or(card.icvce).is_some() {
        site.initial(Pair(base, emitter), card.icvbe);
        site.initial(Pair(collector, emitter), card.icvce);
    }
    Ok(())
}

/// The core passes `if` at once, so the filter adds `delayed - if`, which is `-td d/dt early`.
fn delay_transport(site: &mut BuildContext, kernel: ForwardTransport, controls: [Pair; 2], output: Pair, delay: f64) {
    let [delayed, early] = ["delayed", "early"].map(|label| site.unknowns.internal(label, Unit::Volt).alone());
    site.kernel(KernelInstance { kernel, controls, flows: [delayed.reversed()], meyer: [] });
    site.conductance(delayed, 1.0);
    site.stored_term(delayed, early, delay);
    site.conductance(early, 1.0);
    site.term(early, delayed, -1.0);
    site.stored_term(early, delayed, -delay / 3.0);
    site.stored_term(output, early, -delay);
}

/// `1 / value`, where zero stands for infinity.
fn inverse(value: f64) -> f64 {
    if value == 0.0 { 0.0 } else { 1.0 / value }
}

impl Sized<'_> {
    fn growth(&self, n: f64) -> f64 {
        self.temperature.saturation_factor(self.model.eg, self.model.xti, n)
    }

    /// A zero-bias capacitance at this temperature, and its layer.
    fn layer(&self, farads: f64, potential: f64, grading: f64, fc: f64) -> (f64, Depletion) {
        let (temperature, grading) = (self.temperature, grading.min(0.999));
        let farads = if farads == 0.0 { 0.0 } else { farads * temperature.capacitance_factor(potential, grading) };
        (farads, Depletion::new(temperature.potential(potential), grading, fc))
    }

    fn collector_layer(&self) -> (f64, Depletion) {
        let model = self.model;
        self.layer(model.cjc * self.collector_junction_area, model.vjc, model.mjc, model.fc)
    }

    fn substrate(&self) -> Junction {
        let (model, area) = (self.model, self.substrate_junction_area);
        let (bottom, layer) = self.layer(model.cjs * area, model.vjs.max(1e-3), model.mjs, 0.0);
        let law = Exponential::new(model.iss * self.area * self.growth(1.0), model.ns * self.temperature.vt());
        Junction { law, bottom, sidewall: 0.0, profile: Arc::new(Profile::parasitic(layer, self.gmin, 0.0)) }
    }

    fn core(&self, inner_share: f64, off: bool) -> GummelPoon {
        let Sized { model, area, collector_junction_area, temperature, .. } = *self;
        let vt = temperature.vt();
        let drifted = |nominal: f64, first, second| nominal * temperature.quadratic(first, second);
        let gain_growth = temperature.ratio().powf(model.xtb);
        let gain = |nominal: f64, first, second| match (first, second) {
            (0.0, 0.0) => nominal * gain_growth,
            _ => drifted(nominal, first, second),
        };
        // SPICE2 wrote the leakages as multiples of `is`, and a value above 0.1 mA is still read that way.
        let leakage = |given: Option<f64>, multiple: f64, area: f64, n: f64| {
            let amperes =
                given.map_or(multiple * model.is, |given| if given > 1e-4 { given * model.is } else { given });
            Exponential::new(amperes * area * self.growth(n) / gain_growth, n * vt)
        };
        let (forward, reverse) = match model.ibe.zip(model.ibc) {
            Some((ibe, ibc)) => {
                (ibe * area * self.growth(model.nf), ibc * collector_junction_area * self.growth(model.nr))
            }
            None => {
                let saturation = model.is * area * self.growth(1.0);
                (saturation, saturation * collector_junction_area / self.copies)
            }
        };
        let (collector_farads, collector_layer) = self.collector_layer();
        GummelPoon {
            forward: Exponential::new(forward, model.nf * vt),
            reverse: Exponential::new(reverse, model.nr * vt),
            emitter_leakage: leakage(model.ise, model.c2, area, model.ne),
            collector_leakage: leakage(model.isc, model.c4, collector_junction_area, model.nc),
            inverse_bf: 1.0 / gain(model.bf, model.tbf1, model.tbf2),
            inverse_br: 1.0 / gain(model.br, model.tbr1, model.tbr2),
            inverse_vaf: inverse(drifted(model.vaf, model.tvaf1, model.tvaf2)),
            inverse_var: inverse(drifted(model.var, model.tvar1, model.tvar2)),
            inverse_ikf: inverse(drifted(model.ikf * area, model.tikf1, model.tikf2)),
            inverse_ikr: inverse(drifted(model.ikr * area, model.tikr1, model.tikr2)),
            roll_off: model.nkf.min(1.0),
            transit: TransitTime {
                forward: drifted(model.tf, model.ttf1, model.ttf2),
                reverse: drifted(model.tr, model.ttr1, model.ttr2),
                xtf: model.xtf,
                inverse_vtf: inverse(1.44 * model.vtf),
                itf: model.itf * area,
            },
            emitter_layer: self.layer(model.cje * area, model.vje, model.mje, model.fc),
            collector_layer: (collector_farads * inner_share, collector_layer),
            gmin: self.gmin,
            off,
            flicker: Flicker::new(model.kf, model.af, self.copies),
        }
    }
}
