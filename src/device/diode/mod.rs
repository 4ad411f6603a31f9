//! The junction diode: a series resistance, then a [`Junction`] whose values follow area and temperature.

mod detailed;
mod idealised;
mod parameters;

use std::sync::Arc;

use self::detailed::DetailedDiode;
use self::idealised::IdealisedDiode;
use self::parameters::DiodeInstance;
pub use self::parameters::DiodeModel;
use super::depletion::DepletionLayer;
use super::junction::{Breakdown, Junction, JunctionModel, ShockleyLaw, two_terminal};
use super::physics::{Flicker, OXIDE_PERMITTIVITY, REFERENCE_KELVIN, Temperature};
use super::registry::{DerivedDefaults, Device, unsupported_level};
use super::table::ParameterSet;
use super::wiring::{SeriesNames, read_model};
use super::{BuildContext, OperatingQuantity, Pair};
use crate::netlist::{CardForm, Diagnostic, Model, Options, Terminal};

pub const DEVICE: Device = Device {
    instance_table: DiodeInstance::table,
    model_table: DiodeModel::table,
    derived_defaults,
    has_sensitive_defaults: true,
    quantities: QUANTITIES,
    ..Device::new(FORM, build)
};

const FORM: CardForm = CardForm {
    terminals: &[Terminal::new("anode", &["a", "d"]), Terminal::new("cathode", &["k"])],
    model_types: &["d"],
    levels: &[1, 2, 3],
    unlabelled_values: &["area"],
    value_labels: &["area"],
    flags: &["off"],
    ..CardForm::new('d', "a diode", "Dname anode cathode model")
};

const QUANTITIES: &[OperatingQuantity] = &[
    OperatingQuantity::new("gd", "S", "junction conductance, d i / d v", |it| it.slope(0, 0)),
    OperatingQuantity::new("vd", "V", "junction voltage", |it| it.main().at[0]),
    OperatingQuantity::new("cd", "F", "junction capacitance", |it| {
        it.capacitance_between(it.main().kernel.controls()[0])
    }),
    OperatingQuantity::new("charge", "C", "stored charge", |it| it.main().values.charge[0]),
];

/// A card that gives no area or perimeter takes its model's.
fn derived_defaults(model: Option<&Model>, _options: &Options) -> DerivedDefaults {
    let model = read_model::<DiodeModel>(model, &mut Vec::new());
    let instance = model.map_or(Vec::new(), |model| vec![("area", model.area), ("pj", model.pj)]);
    DerivedDefaults { instance, model: Vec::new() }
}

/// ngspice's limit on the grading coefficient `m`.
const MAX_GRADING: f64 = 0.9;

/// One diode's model, size and temperature. The sizes include the multiplier.
struct ScaledDiode<'a> {
    model: &'a DiodeModel,
    area: f64,
    perimeter: f64,
    temperature: Temperature,
}

fn build(context: &mut BuildContext) -> Result<(), Diagnostic> {
    // Level 2 is the junction diode in ngspice and Xyce. In HSPICE it is a tunnelling diode, known by its parameters.
    let written = context.required_model()?;
    let is_fowler_nordheim =
        written.parameters.iter().any(|given| matches!(&*given.name, "tox" | "ef" | "er" | "jf" | "jr"));
    let level = written.level() as u32;
    if level == 2 && is_fowler_nordheim {
        return Err(unsupported_level(written, Some("Fowler-Nordheim"), &[1, 3]));
    }
    let (card, model) = (context.instance::<DiodeInstance>()?, context.cached_for_model(read)?);
    let temperature = context.temperature(card.temp, card.dtemp, model.tnom)?;
    let (copies, scale) = (context.multiplier(), context.options.scale);
    let (area, perimeter) = match (level, card.l, card.w) {
        (3, Some(l), Some(w)) => {
            let [l, w] = [l, w].map(|size| size * scale + model.xw);
            (l * w, 2.0 * (l + w))
        }
        _ => (context.area(card.area.or(context.element.value).or(Some(model.area)))?, card.pj.unwrap_or(model.pj)),
    };
    let diode = ScaledDiode { model: &model, area: area * copies, perimeter: perimeter * copies, temperature };

    let Pair(anode, cathode) = context.across();
    if let Some(kernel) = IdealisedDiode::new(&diode, context.options.gmin) {
        context.kernel(two_terminal(kernel, context.across()));
        return Ok(());
    }
    let ohms = model.rs * temperature.quadratic(model.trs, model.trs2) / diode.area;
    let across = Pair(
        context.series_resistance(anode, ohms, SeriesNames { node: "anode", noise: "rs" }, temperature.kelvin),
        cathode,
    );

    let knee_current = model.ibv.abs() * if level == 1 { copies } else { diode.area };
    let flicker = Flicker::new(model.kf, model.af, copies);
    let junction = diode.junction(knee_current, context.options.gmin, card.off != 0.0, flicker);
    match DetailedDiode::new(&diode, &junction) {
        Some(kernel) => context.kernel(two_terminal(kernel, across)),
        None => context.kernel(two_terminal(junction, across)),
    }
    let plate = |l: f64, w: f64, mask: f64, angstroms: f64| {
        OXIDE_PERMITTIVITY * (l * scale + mask) * (w * scale + mask) / (angstroms * 1e-10)
    };
    let plates = plate(model.lm, model.wm, model.xm, model.xom) + plate(model.lp, model.wp, model.xp, model.xoi);
    if level == 3 && plates != 0.0 {
        context.capacitance(across, plates * copies);
    }
    context.initial_condition(across, card.ic);
    Ok(())
}

/// The junction of `copies` diodes that start switched off, for a device that has one inside it.
pub(super) fn plain_junction(model: &DiodeModel, copies: f64, temperature: Temperature, gmin: f64) -> Junction {
    let diode = ScaledDiode { model, area: copies, perimeter: 0.0, temperature };
    diode.junction(model.ibv.abs() * copies, gmin, true, Flicker::new(0.0, 1.0, copies))
}

/// Reads the model, and warns where ngspice's rules, which apply, differ from those of PSpice and LTspice.
fn read(context: &mut BuildContext) -> Result<DiodeModel, Diagnostic> {
    let (written, model): (_, DiodeModel) = (context.required_model()?, read_model(context.model, context.warnings)?);
    for (applies, rule) in [
        (model.cjo != 0.0 && model.m > MAX_GRADING, "`m` is limited to 0.9"),
        (model.cjo != 0.0 && model.vj * model.fc > 1.0, "`vj` is limited to 1 / fc"),
        (model.isr != 0.0 && model.nr.is_none(), "`nr` defaults to 1, not to PSpice's 2"),
        (model.tlev == 2.0, "`tlev=2` is taken as 1, without `gap1` and `gap2`"),
    ] {
        if applies {
            let message = format!("model `{}`: as in ngspice, {rule}", written.name);
            context.warnings.push(Diagnostic::warning(message).at(written.span));
        }
    }
    Ok(model)
}

impl ScaledDiode<'_> {
    /// The Shockley law of a saturation current and emission coefficient, at this temperature.
    fn law(&self, saturation: f64, n: f64) -> ShockleyLaw {
        let factor = self.temperature.saturation_factor(self.model.eg.max(0.1), self.model.xti, n);
        ShockleyLaw::new(saturation * factor, n * self.temperature.vt())
    }

    fn grading(&self) -> f64 {
        (self.model.m * self.temperature.quadratic(self.model.tm1, self.model.tm2)).min(MAX_GRADING)
    }

    /// A junction potential at this temperature, and the factor on its capacitance. With `tlevc=1` both are linear
    /// in temperature, with the slopes `-fall` and `coefficient`.
    fn at_temperature(&self, potential: f64, grading: f64, fall: f64, coefficient: f64) -> (f64, f64) {
        let temperature = self.temperature;
        if self.model.tlevc == 0.0 {
            return (temperature.potential(potential), temperature.capacitance_factor(potential, grading));
        }
        let rise = temperature.kelvin - REFERENCE_KELVIN;
        (potential - fall * rise, 1.0 + coefficient * rise)
    }

    /// The potential and capacitance factor of the junction's bottom, as opposed to its sidewall.
    fn bottom(&self) -> (f64, f64) {
        let (potential, factor) = self.at_temperature(self.model.vj, self.grading(), self.model.tpb, self.model.cta);
        (if potential * self.model.fc > 1.0 { 1.0 / self.model.fc } else { potential }, factor)
    }

    fn junction(&self, knee_current: f64, gmin: f64, off: bool, flicker: Flicker) -> Junction {
        let model = self.model;
        let mut law = self.law(model.is * self.area, model.n);
        let breakdown = self.breakdown(law.saturation, knee_current);
        if model.ns.is_none() && model.jsw != 0.0 {
            law = ShockleyLaw::new(law.saturation + self.law(model.jsw * self.perimeter, 1.0).saturation, law.n_vt);
        }
        let (potential, factor) = self.bottom();
        let (side_potential, side_factor) = self.at_temperature(model.php, model.mjsw, model.tphp, model.ctp);
        let profile = JunctionModel {
            bottom: DepletionLayer::new(potential, self.grading(), model.fc),
            sidewall: DepletionLayer::new(side_potential, model.mjsw, model.fcs),
            breakdown,
            transit_time: model.tt * self.temperature.quadratic(model.ttt1, model.ttt2),
            gmin,
            first_guess: law.first_guess(off),
            flicker: Some(flicker),
        };
        let (bottom, sidewall) = (model.cjo * self.area * factor, model.cjp * self.perimeter * side_factor);
        Junction { law, bottom_capacitance: bottom, sidewall_capacitance: sidewall, model: Arc::new(profile) }
    }

    /// Finds the voltage `start` at which the breakdown exponential begins, so that about `knee_current` flows at
    /// `bv`, by fixed-point iteration on
    /// `knee_current = Is (exp((bv - start) / nbv Vt) - 1 + start / Vt)`.
    fn breakdown(&self, saturation: f64, knee_current: f64) -> Breakdown {
        let (model, temperature, vt) = (self.model, self.temperature, self.temperature.vt());
        let Some(bv) = model.bv.map(f64::abs).filter(|_| saturation > 0.0) else {
            return Breakdown::NONE;
        };
        let fall = model.tcv * temperature.rise() * if model.tlev == 0.0 { 1.0 } else { bv };
        let bv = ((bv - fall) * temperature.quadratic(model.tbv1, model.tbv2)).max(0.0);
        let (n_vt, ratio) = (model.nbv.unwrap_or(model.n) * vt, knee_current / saturation);
        if ratio < bv / vt {
            return Breakdown { voltage: bv, n_vt };
        }
        let start = (0..25).fold(0.0, |start, _| bv - n_vt * (ratio + 1.0 - start / vt).ln());
        Breakdown { voltage: start, n_vt }
    }
}
