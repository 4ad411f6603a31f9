//! The junction FET: a channel and two gate junctions. For an n-channel with `vds >= 0` and `u = vgs - vto`:
//!
//! ```text
//! id = 0                                                                 u <= 0
//! id = beta (1 + lambda vds) u^2 (b + c u)                               u <= vds,  c = (1 - b) / (pb - vto)
//! id = that, less beta (1 + lambda vds) (u - vds)^2 (b + c (u - vds))    otherwise
//! ```
//!
//! The default `b = 1` gives the square law. Drain and source swap when `vds < 0`.

use std::sync::Arc;

use super::depletion::DepletionLayer;
use super::junction::{Junction, JunctionModel, ShockleyLaw};
use super::physics::{Flicker, thermal_noise, white_noise};
use super::quantity::{DeviceState, OperatingQuantity, ratio, transition_frequency};
use super::registry::{DerivedDefaults, Device};
use super::table::{ParameterSet, parameters};
use super::wiring::{Polarity, SeriesNames};
use super::{BuildContext, Kernel, KernelInstance, KernelOutput, NoiseSource, Pair, Region, limiting};
use crate::linalg::real::{Gradient, Real};
use crate::netlist::{CardForm, Diagnostic, Terminal};

pub const DEVICE: Device = Device {
    instance_table: JfetInstance::table,
    model_table: JfetModel::table,
    other_levels: &[(&[2], "Parker-Skellern")],
    derived_defaults: DerivedDefaults::unit_area,
    has_sensitive_defaults: true,
    quantities: QUANTITIES,
    ..Device::new(FORM, build)
};

const FORM: CardForm = CardForm {
    terminals: &[Terminal::DRAIN, Terminal::GATE, Terminal::SOURCE],
    ports: &[(0, 2), (1, 2)],
    model_types: &["njf", "pjf"],
    levels: &[1],
    unlabelled_values: &["area"],
    value_labels: &["area"],
    flags: &["off"],
    ..CardForm::new('j', "a JFET", "Jname drain gate source model")
};

/// The channel's controls are `vgs` and `vgd = vgs - vds`.
const QUANTITIES: &[OperatingQuantity] = &[
    OperatingQuantity::new("id", "A", "drain current", |it| it.polarity().sign() * it.current(it.terminals[0])),
    OperatingQuantity::new("gm", "S", "transconductance, d id / d vgs", gm),
    OperatingQuantity::new("gds", "S", "output conductance, d id / d vds", |it| 0.0 - it.slope(0, 1)),
    OperatingQuantity::new("vgs", "V", "gate-source voltage", |it| it.main().at[0]),
    OperatingQuantity::new("vgd", "V", "gate-drain voltage", |it| it.main().at[1]),
    OperatingQuantity::new("vds", "V", "drain-source voltage", |it| it.main().at[0] - it.main().at[1]),
    OperatingQuantity::new("gmid", "1/V", "gm over the channel's current", |it| {
        ratio(gm(it), it.main().values.current[0])
    }),
    OperatingQuantity::new("ft", "Hz", "transition frequency, gm / (2 pi (cgs + cgd))", |it| {
        transition_frequency(gm(it), it.capacitance(it.terminals[1], it.terminals[1]))
    }),
    OperatingQuantity::new("cgs", "F", "gate-source capacitance", |it| it.capacitance_between(it.nodes_of(0))),
    OperatingQuantity::new("cgd", "F", "gate-drain capacitance", |it| it.capacitance_between(it.nodes_of(1))),
];

fn gm(state: &DeviceState) -> f64 {
    state.slope(0, 0) + state.slope(0, 1)
}

parameters! {
    JfetInstance {
        area, "", Positive, "area factor; 1 if omitted";
        off = 0.0, "", Choice, "starts the operating point with no bias";
        icvds | ic, "V", Choice, "initial drain-source voltage under uic";
        icvgs | ic2, "V", Choice, "initial gate-source voltage under uic";
        temp, "°C", Any, "temperature; the circuit's if omitted";
        dtemp = 0.0, "K", Any, "temperature above the circuit's";
    }
}

parameters! {
    JfetModel ignoring ["level"] {
        vto | vt0 = -2.0, "V", Any, "threshold voltage, negative for a depletion device of either polarity";
        beta = 1e-4, "A/V²", NonNegative, "transconductance coefficient";
        lambda = 0.0, "1/V", Any, "channel-length modulation";
        b = 1.0, "", Any, "doping tail";
        rd = 0.0, "Ω", NonNegative, "drain resistance";
        rs = 0.0, "Ω", NonNegative, "source resistance";
        is = 1e-14, "A", NonNegative, "gate saturation current";
        cgs = 0.0, "F", NonNegative, "zero-bias gate-source capacitance";
        cgd = 0.0, "F", NonNegative, "zero-bias gate-drain capacitance";
        pb = 1.0, "V", Positive, "gate junction potential";
        fc = 0.5, "", Any, "share of pb above which a capacitance is linear";
        tnom | t_measured, "°C", Any, "temperature of measurement; the option's if omitted";
        tcv = 0.0, "V/K", Any, "fall of vto with temperature";
        vtotc, "V/K", Any, "rise of vto with temperature, in place of tcv";
        bex = 0.0, "", Any, "temperature exponent of beta";
        betatce, "%/K", Any, "exponential temperature coefficient of beta, in place of bex";
        eg = 1.11, "eV", Any, "activation energy";
        xti = 0.0, "", Any, "temperature exponent of the saturation current";
        kf = 0.0, "", NonNegative, "flicker noise coefficient";
        af = 1.0, "", Any, "flicker noise exponent";
        nlev = 2.0, "", Choice, "3: channel noise that also holds in the linear region";
        gdsnoi = 1.0, "", NonNegative, "factor on the channel noise of nlev 3";
    }
}

fn build(context: &mut BuildContext) -> Result<(), Diagnostic> {
    let polarity = Polarity::of(context.required_model()?);
    let (card, model) = (context.instance::<JfetInstance>()?, context.model_card::<JfetModel>()?);
    let temperature = context.temperature(card.temp, card.dtemp, model.tnom)?;
    let area = context.area(card.area)? * context.multiplier();
    if model.b != 1.0 && model.pb == model.vto {
        return Err(context.error("a model with a doping tail `b` needs `vto` below `pb`"));
    }

    let drain =
        context.series_resistance(context.terminals[0], model.rd / area, SeriesNames::DRAIN, temperature.kelvin);
    let source =
        context.series_resistance(context.terminals[2], model.rs / area, SeriesNames::SOURCE, temperature.kelvin);
    let gate = context.terminals[1];
    let (gs, gd) = (polarity.pair(gate, source), polarity.pair(gate, drain));

    let law =
        ShockleyLaw::new(model.is * area * temperature.saturation_factor(model.eg, model.xti, 1.0), temperature.vt());
    let first_guess = if card.off == 0.0 { -1.0 } else { 0.0 };
    let beta_factor =
        model.betatce.map_or(temperature.ratio().powf(model.bex), |tce| 1.01f64.powf(tce * temperature.rise()));
    let kernel = JfetChannel {
        threshold: model.vto + model.vtotc.unwrap_or(-model.tcv) * temperature.rise(),
        beta: model.beta * area * beta_factor,
        lambda: model.lambda,
        square: model.b,
        cube: if model.b == 1.0 { 0.0 } else { (1.0 - model.b) / (model.pb - model.vto) },
        gate: law,
        first_guess,
        kelvin: temperature.kelvin,
        linear_noise: (model.nlev >= 3.0).then_some(model.gdsnoi),
        flicker: Flicker::new(model.kf, model.af, context.multiplier()),
    };
    context.kernel(KernelInstance { kernel, controls: [gs, gd], flows: [polarity.pair(drain, source)], meyer: [] });

    let layer = DepletionLayer::new(temperature.potential(model.pb), 0.5, model.fc.min(0.95));
    let profile = Arc::new(JunctionModel::parasitic(layer, context.options.gmin * context.multiplier(), first_guess));
    for (across, farads) in [(gs, model.cgs), (gd, model.cgd)] {
        let bottom = farads * area * temperature.capacitance_factor(model.pb, 0.5);
        Junction { law, bottom_capacitance: bottom, sidewall_capacitance: 0.0, model: profile.clone() }
            .place(context, across);
    }
    context.initial_condition(Pair(drain, source), card.icvds);
    context.initial_condition(Pair(gate, source), card.icvgs);
    Ok(())
}

/// The channel current from drain to source, under the controls `vgs` and `vgd`.
#[derive(Clone, Debug)]
struct JfetChannel {
    /// `vto` at the device's temperature.
    threshold: f64,
    /// Scaled by area and temperature.
    beta: f64,
    lambda: f64,
    /// `b`, the coefficient of `u^2`.
    square: f64,
    /// `c`, the coefficient of `u^3`.
    cube: f64,
    /// The gate junctions' law. The channel limits its controls as they do.
    gate: ShockleyLaw,
    /// The value of both controls at the start of an operating point.
    first_guess: f64,
    kelvin: f64,
    /// `gdsnoi`, if `nlev=3` selects the noise formula that also holds in the linear region.
    linear_noise: Option<f64>,
    flicker: Flicker,
}

impl JfetChannel {
    /// The gate voltage above threshold at each end of the channel, the larger first.
    #[inline(always)]
    fn overdrives(&self, [vgs, vgd]: [f64; 2]) -> (f64, f64) {
        (vgs.max(vgd) - self.threshold, vgs.min(vgd) - self.threshold)
    }
}

impl Kernel<2, 1, 0> for JfetChannel {
    const STORES_CHARGE: bool = false;

    #[inline(always)]
    fn evaluate<D: Real>(&self, [vgs, vgd]: [D; 2], _time: f64) -> KernelOutput<D, 1, 0> {
        let end = |v: D| {
            let u = (v - self.threshold).at_least(0.0);
            u * u * (u * self.cube + self.square)
        };
        let current = (end(vgs) - end(vgd)) * ((vgs - vgd).abs() * self.lambda + 1.0) * self.beta;
        let bypass_scale = (0.5 * self.overdrives([vgs.value(), vgd.value()]).0.abs()).max(0.02);
        KernelOutput { current: [current], charge: [D::constant(0.0)], meyer: [], bypass_scale }
    }

    fn region(&self, controls: [f64; 2]) -> Region {
        match self.overdrives(controls) {
            (..=0.0, _) => Region::Off,
            (_, ..=0.0) => Region::Saturation,
            _ => Region::Linear,
        }
    }

    fn first_guess(&self) -> [f64; 2] {
        [self.first_guess; 2]
    }

    #[inline(always)]
    fn limit(&self, wanted: [f64; 2], previous: [f64; 2]) -> [f64; 2] {
        [0, 1].map(|end| limiting::gate(self.gate.limit(wanted[end], previous[end]), previous[end], self.threshold))
    }

    fn noise(&self, controls: [f64; 2], &[across]: &[Pair; 1]) -> Vec<NoiseSource> {
        let [current] = self.evaluate(Gradient::inputs(controls), 0.0).current;
        let siemens = match (self.linear_noise, self.overdrives(controls)) {
            (None, _) => current.slopes[0] + current.slopes[1],
            (Some(_), (..=0.0, _)) => 0.0,
            (Some(factor), (open, other)) => {
                let share = other.max(0.0) / open;
                factor * self.beta * open * (1.0 + share + share * share) / (1.0 + share)
            }
        };
        vec![
            white_noise(across, "channel", thermal_noise(2.0 / 3.0 * siemens, self.kelvin)),
            self.flicker.source(across, current.value),
        ]
    }
}
