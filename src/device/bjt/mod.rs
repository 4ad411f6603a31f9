//! The bipolar transistor: a Gummel-Poon core with three series resistances, and a junction to the substrate.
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
mod quantities;

use std::sync::Arc;

use self::epitaxial::EpitaxialLayer;
use self::gummel_poon::{BaseResistance, ForwardTransport, GummelPoon, IntrinsicBjt, TransitTime};
use self::parameters::BjtInstance;
pub use self::parameters::BjtModel;
use super::depletion::DepletionLayer;
use super::junction::{Junction, JunctionModel, ShockleyLaw};
use super::physics::{Flicker, Temperature};
use super::registry::{DerivedDefaults, Device};
use super::table::ParameterSet;
use super::wiring::{Polarity, SeriesNames};
use super::{BuildContext, KernelInstance, Pair, Unknown, UnknownUnit};
use crate::netlist::{CardForm, Diagnostic, Terminal};

pub const DEVICE: Device = Device {
    instance_table: BjtInstance::table,
    model_table: BjtModel::table,
    other_levels: &[(&[4, 9], "VBIC"), (&[8], "HICUM"), (&[6, 504, 505], "MEXTRAM")],
    derived_defaults: DerivedDefaults::unit_area,
    has_sensitive_defaults: true,
    quantities: quantities::QUANTITIES,
    ..Device::new(FORM, build)
};

const FORM: CardForm = CardForm {
    terminals: &[
        Terminal::new("collector", &["c"]),
        Terminal::new("base", &["b"]),
        Terminal::new("emitter", &["e"]),
        Terminal::new("substrate", &["s"]),
    ],
    optional_terminals: 1,
    ports: &[(0, 2), (1, 2), (3, 2)],
    model_types: &["npn", "pnp", "lpnp"],
    levels: &[1, 2],
    unlabelled_values: &["area"],
    value_labels: &["area"],
    flags: &["off"],
    ..CardForm::new('q', "a BJT", "Qname collector base emitter [substrate] model")
};

/// One transistor's model, sizes and temperature. The areas include the multiplier.
struct ScaledBjt<'a> {
    model: &'a BjtModel,
    /// Without the drift of its coefficients. The growth of the saturation currents goes by these.
    nominal: &'a BjtModel,
    /// The multiplier `m`.
    copies: f64,
    /// Of the emitter.
    area: f64,
    /// `areab` in a vertical transistor, and `areac` in a lateral one.
    collector_junction_area: f64,
    /// The other of those two.
    substrate_junction_area: f64,
    temperature: Temperature,
    /// The option, times `copies`.
    gmin: f64,
}

fn build(context: &mut BuildContext) -> Result<(), Diagnostic> {
    let written = context.required_model()?;
    let polarity = Polarity::of(written);
    let (card, model) = (context.instance::<BjtInstance>()?, context.model_card::<BjtModel>()?);
    let temperature = context.temperature(card.temp, card.dtemp, model.tnom)?;
    if model.tlev != 0.0 && temperature.rise() != 0.0 {
        let message = format!("model `{}`: tlev={} is not supported, and tlev=0 applies", written.name, model.tlev);
        context.warnings.push(Diagnostic::warning(message).at(written.span));
    }
    let (nominal, model) = (&*model, with_drift(&model, temperature));
    let is_vertical = model.subs.map_or(polarity == Polarity::N, |subs| subs >= 0.0);
    let (copies, area) = (context.multiplier(), context.area(card.area)?);
    let [base_area, collector_area] = [card.areab, card.areac].map(|own| own.unwrap_or(area) * copies);
    let bjt = ScaledBjt {
        model: &model,
        nominal,
        copies,
        area: area * copies,
        collector_junction_area: if is_vertical { base_area } else { collector_area },
        substrate_junction_area: if is_vertical { collector_area } else { base_area },
        temperature,
        gmin: context.options.gmin * copies,
    };

    if bjt.collector_junction_area != copies && model.ibe.zip(model.ibc).is_none() {
        let message = format!("as in ngspice, an area counts twice in the reverse `is` of model `{}`", written.name);
        let hint = "this shifts the saturation voltage; for transistors in parallel, write `m=` in place of the area";
        context.warnings.push(Diagnostic::warning(message).at(written.span).hint(hint));
    }

    let (outer_collector, outer_base, outer_emitter) =
        (context.terminals[0], context.terminals[1], context.terminals[2]);
    let ohms = |nominal: f64, first, second| nominal * temperature.quadratic(first, second) / bjt.area;
    let in_series = |context: &mut BuildContext, terminal, ohms, node, noise| {
        context.series_resistance(terminal, ohms, SeriesNames { node, noise }, temperature.kelvin)
    };
    let rb = ohms(model.rb, model.trb1, model.trb2);
    let rbm = model.rbm.filter(|_| rb != 0.0).map(|rbm| ohms(rbm, model.trm1, model.trm2));
    let contact = in_series(context, outer_collector, ohms(model.rc, model.trc1, model.trc2), "collector", "rc");
    let collector = if model.rco == 0.0 { contact } else { context.unknowns.internal("epitaxial", UnknownUnit::Volt) };
    let base = match rbm {
        Some(_) => context.unknowns.internal("base", UnknownUnit::Volt),
        None => in_series(context, outer_base, rb, "base", "rb"),
    };
    let emitter = in_series(context, outer_emitter, ohms(model.re, model.tre1, model.tre2), "emitter", "re");

    // `xcjc` splits cjc between the inner and the outer base. With no base resistance they are one node.
    let inner_share = if base == outer_base { 1.0 } else { model.xcjc.min(1.0) };
    let core = Arc::new(bjt.core(inner_share, card.off != 0.0));
    let (be, bc, ce) =
        (polarity.pair(base, emitter), polarity.pair(base, collector), polarity.pair(collector, emitter));
    context.kernel(KernelInstance {
        kernel: IntrinsicBjt(core.clone()),
        controls: [be, bc],
        flows: [ce, be],
        meyer: [],
    });

    if collector != contact {
        let (kernel, ends) =
            (EpitaxialLayer::new(&model, polarity, temperature, copies), [bc, polarity.pair(base, contact)]);
        context.kernel(KernelInstance { kernel, controls: ends, flows: ends, meyer: [] });
    }
    if let Some(least) = rbm {
        let across = polarity.pair(outer_base, base);
        let (excess, halfway) = (rb - least, model.irb * bjt.area);
        let kernel =
            BaseResistance { core: core.clone(), rbm: least, excess, irb: halfway, kelvin: temperature.kelvin };
        context.kernel(KernelInstance { kernel, controls: [be, bc, across], flows: [across], meyer: [] });
    }
    if model.cjc != 0.0 && inner_share < 1.0 {
        let (farads, layer) = bjt.collector_layer();
        let profile = Arc::new(JunctionModel::parasitic(layer, 0.0, 0.0));
        Junction {
            law: ShockleyLaw::new(0.0, 1.0),
            bottom_capacitance: farads * (1.0 - inner_share),
            sidewall_capacitance: 0.0,
            model: profile,
        }
        .place(context, polarity.pair(outer_base, collector));
    }
    let substrate = context.terminals.get(3).copied().unwrap_or(Unknown::GROUND);
    let across = if is_vertical { polarity.pair(substrate, collector) } else { polarity.pair(base, substrate) };
    if model.cjs != 0.0 || model.iss != 0.0 {
        bjt.substrate().place(context, across);
    } else {
        context.conductance(across, bjt.gmin);
    }
    if model.ptf != 0.0 && model.tf != 0.0 {
        add_excess_phase(context, ForwardTransport(core), [be, bc], ce, model.ptf.to_radians() * model.tf);
    }

    if card.icvbe.or(card.icvce).is_some() {
        context.initial_condition(Pair(base, emitter), card.icvbe);
        context.initial_condition(Pair(collector, emitter), card.icvce);
    }
    Ok(())
}

/// The model with its emission and grading coefficients and its corner currents at this temperature.
fn with_drift(nominal: &BjtModel, temperature: Temperature) -> BjtModel {
    let mut model = nominal.clone();
    for (value, first, second) in [
        (&mut model.nf, nominal.tnf1, nominal.tnf2),
        (&mut model.nr, nominal.tnr1, nominal.tnr2),
        (&mut model.ne, nominal.tne1, nominal.tne2),
        (&mut model.nc, nominal.tnc1, nominal.tnc2),
        (&mut model.ns, nominal.tns1, nominal.tns2),
        (&mut model.irb, nominal.tirb1, nominal.tirb2),
        (&mut model.itf, nominal.titf1, nominal.titf2),
        (&mut model.mje, nominal.tmje1, nominal.tmje2),
        (&mut model.mjc, nominal.tmjc1, nominal.tmjc2),
        (&mut model.mjs, nominal.tmjs1, nominal.tmjs2),
    ] {
        *value *= temperature.quadratic(first, second);
    }
    model
}

/// Adds the Bessel filter. The core already puts the undelayed `if` through `output`, so the filter adds only the
/// difference `delayed - if = -td d/dt early`.
fn add_excess_phase(
    context: &mut BuildContext,
    kernel: ForwardTransport,
    controls: [Pair; 2],
    output: Pair,
    delay: f64,
) {
    let [delayed, early] =
        ["delayed", "early"].map(|label| context.unknowns.internal(label, UnknownUnit::Volt).alone());
    context.kernel(KernelInstance { kernel, controls, flows: [delayed.reversed()], meyer: [] });
    context.conductance(delayed, 1.0);
    context.dynamic_term(delayed, early, delay);
    context.conductance(early, 1.0);
    context.static_term(early, delayed, -1.0);
    context.dynamic_term(early, delayed, -delay / 3.0);
    context.dynamic_term(output, early, -delay);
}

/// `1 / value`, where zero stands for infinity.
fn inverse(value: f64) -> f64 {
    if value == 0.0 { 0.0 } else { 1.0 / value }
}

impl ScaledBjt<'_> {
    fn saturation_factor(&self, n: f64) -> f64 {
        self.temperature.saturation_factor(self.model.eg, self.model.xti, n)
    }

    /// A junction's zero-bias capacitance and depletion law, at this temperature. With `tlevc=1` the capacitance rises
    /// and the potential falls linearly, by the two `slopes`.
    fn layer(&self, farads: f64, potential: f64, grading: f64, fc: f64, slopes: [f64; 2]) -> (f64, DepletionLayer) {
        let (temperature, grading) = (self.temperature, grading.min(0.999));
        if self.model.tlevc == 1.0 {
            let [growth, fall] = slopes.map(|slope| slope * temperature.rise());
            return (farads * (1.0 + growth), DepletionLayer::new(potential - fall, grading, fc));
        }
        let farads = if farads == 0.0 { 0.0 } else { farads * temperature.capacitance_factor(potential, grading) };
        (farads, DepletionLayer::new(temperature.potential(potential), grading, fc))
    }

    fn collector_layer(&self) -> (f64, DepletionLayer) {
        let model = self.model;
        self.layer(model.cjc * self.collector_junction_area, model.vjc, model.mjc, model.fc, [model.ctc, model.tvjc])
    }

    fn substrate(&self) -> Junction {
        let (model, area) = (self.model, self.substrate_junction_area);
        let (bottom, layer) =
            self.layer(model.cjs * area, model.vjs.max(1e-3), model.mjs, 0.0, [model.cts, model.tvjs]);
        let law =
            ShockleyLaw::new(model.iss * self.area * self.saturation_factor(1.0), model.ns * self.temperature.vt());
        Junction {
            law,
            bottom_capacitance: bottom,
            sidewall_capacitance: 0.0,
            model: Arc::new(JunctionModel::parasitic(layer, self.gmin, 0.0)),
        }
    }

    /// The Gummel-Poon coefficients. `inner_share` is the fraction of cjc that lies at the inner base.
    fn core(&self, inner_share: f64, off: bool) -> GummelPoon {
        let ScaledBjt { model, area, collector_junction_area, temperature, .. } = *self;
        let vt = temperature.vt();
        let at_temperature = |nominal: f64, first, second| nominal * temperature.quadratic(first, second);
        let gain_factor = temperature.ratio().powf(model.xtb);
        let gain = |nominal: f64, first, second| match (first, second) {
            (0.0, 0.0) => nominal * gain_factor,
            _ => at_temperature(nominal, first, second),
        };
        // SPICE2 wrote the leakages as multiples of `is`, and a value above 0.1 mA is still read that way.
        let leakage = |given: Option<f64>, multiple: f64, area: f64, n: f64, nominal_n: f64| {
            let amperes =
                given.map_or(multiple * model.is, |given| if given > 1e-4 { given * model.is } else { given });
            ShockleyLaw::new(amperes * area * self.saturation_factor(nominal_n) / gain_factor, n * vt)
        };
        let (forward, reverse) = match model.ibe.zip(model.ibc) {
            Some((ibe, ibc)) => (
                ibe * area * self.saturation_factor(self.nominal.nf),
                ibc * collector_junction_area * self.saturation_factor(self.nominal.nr),
            ),
            None => {
                let saturation = model.is * area * self.saturation_factor(1.0);
                (saturation, saturation * collector_junction_area / self.copies)
            }
        };
        let (collector_farads, collector_layer) = self.collector_layer();
        GummelPoon {
            forward: ShockleyLaw::new(forward, model.nf * vt),
            reverse: ShockleyLaw::new(reverse, model.nr * vt),
            emitter_leakage: leakage(model.ise, model.c2, area, model.ne, self.nominal.ne),
            collector_leakage: leakage(model.isc, model.c4, collector_junction_area, model.nc, self.nominal.nc),
            inverse_bf: 1.0 / gain(model.bf, model.tbf1, model.tbf2),
            inverse_br: 1.0 / gain(model.br, model.tbr1, model.tbr2),
            inverse_vaf: inverse(at_temperature(model.vaf, model.tvaf1, model.tvaf2)),
            inverse_var: inverse(at_temperature(model.var, model.tvar1, model.tvar2)),
            inverse_ikf: inverse(at_temperature(model.ikf * area, model.tikf1, model.tikf2)),
            inverse_ikr: inverse(at_temperature(model.ikr * area, model.tikr1, model.tikr2)),
            roll_off: model.nkf.min(1.0),
            transit: TransitTime {
                forward: at_temperature(model.tf, model.ttf1, model.ttf2),
                reverse: at_temperature(model.tr, model.ttr1, model.ttr2),
                xtf: model.xtf,
                inverse_vtf: inverse(1.44 * model.vtf),
                itf: model.itf * area,
            },
            emitter_layer: self.layer(model.cje * area, model.vje, model.mje, model.fc, [model.cte, model.tvje]),
            collector_layer: (collector_farads * inner_share, collector_layer),
            gmin: self.gmin,
            off,
            flicker: Flicker::new(model.kf, model.af, self.copies),
        }
    }
}
