//! The vertical power MOSFET of LTspice and ngspice: a channel inside three series resistances, a gate-drain
//! capacitance that collapses as the drain rises, and a body diode across the terminals.

mod kernels;
mod parameters;

use self::kernels::{DriftResistance, GateDrainCharge, VdmosChannel};
use self::parameters::{VdmosInstance, VdmosModel};
use super::diode::{DiodeModel, plain_junction};
use super::junction::two_terminal;
use super::physics::{Flicker, Temperature};
use super::quantity::{ratio, transition_frequency};
use super::registry::Device;
use super::table::ParameterSet;
use super::wiring::{Polarity, SeriesNames};
use super::{BuildContext, DeviceState, KernelInstance, OperatingQuantity as Quantity, Pair, Unknown, UnknownUnit};
use crate::netlist::{CardForm, Diagnostic, Terminal};

pub const DEVICE: Device = Device {
    instance_table: VdmosInstance::table,
    model_table: VdmosModel::table,
    has_sensitive_defaults: true,
    quantities: QUANTITIES,
    ..Device::new(FORM, build)
};

/// LTspice writes the source again as a fourth node, which is joined to nothing.
const FORM: CardForm = CardForm {
    terminals: &[Terminal::DRAIN, Terminal::GATE, Terminal::SOURCE, Terminal::new("bulk", &["b"])],
    optional_terminals: 1,
    ports: &[(0, 2), (1, 2)],
    model_types: &["vdmos", "vdmosn", "vdmosp"],
    flags: &["off"],
    ..CardForm::new('m', "a power MOSFET", "Mname drain gate source model")
};

/// The channel's controls.
const VGS: usize = 0;
const VDS: usize = 1;

const QUANTITIES: &[Quantity] = &[
    Quantity::new("id", "A", "channel current", |it| it.main().values.current[0]),
    Quantity::new("gm", "S", "transconductance, d id / d vgs", |it| it.slope(0, VGS)),
    Quantity::new("gds", "S", "output conductance, d id / d vds", |it| it.slope(0, VDS)),
    Quantity::new("vth", "V", "threshold voltage", |it| it.polarity().sign() * channel(it).threshold),
    Quantity::new("vdsat", "V", "saturation voltage", |it| {
        it.polarity().sign() * channel(it).saturation_voltage([it.main().at[VGS], it.main().at[VDS]])
    }),
    Quantity::new("vgs", "V", "gate-source voltage", |it| it.main().at[VGS]),
    Quantity::new("vds", "V", "drain-source voltage", |it| it.main().at[VDS]),
    Quantity::new("gmid", "1/V", "gm over the channel's current", |it| {
        ratio(it.slope(0, VGS), it.main().values.current[0])
    }),
    Quantity::new("ft", "Hz", "transition frequency, gm / (2 pi (cgs + cgd))", |it| {
        transition_frequency(it.slope(0, VGS), it.capacitance(it.nodes_of(VGS).0, it.nodes_of(VGS).0))
    }),
    Quantity::new("cgs", "F", "gate-source capacitance", |it| it.capacitance_between(it.nodes_of(VGS))),
    Quantity::new("cgd", "F", "gate-drain capacitance", |it| {
        it.capacitance_between(Pair(it.nodes_of(VGS).0, it.nodes_of(VDS).0))
    }),
    Quantity::new("cds", "F", "capacitance of the body diode", |it| {
        it.kernels.last().map_or(0.0, |diode| diode.values.capacitance[0][0])
    }),
];

fn channel<'a>(state: &'a DeviceState) -> &'a VdmosChannel {
    let instance = state.main().instance::<KernelInstance<VdmosChannel, 2, 1, 0>>();
    &instance.expect("a power MOSFET's first kernel is its channel").kernel
}

fn build(context: &mut BuildContext) -> Result<(), Diagnostic> {
    let polarity = Polarity::of(context.required_model()?);
    let (card, model) = (context.instance::<VdmosInstance>()?, context.model_card::<VdmosModel>()?);
    let (temperature, copies) = (context.temperature(card.temp, card.dtemp, model.tnom)?, context.multiplier());
    if context.element.nodes.get(3).is_some_and(|&bulk| bulk != context.element.nodes[2]) {
        context.warn("its fourth node is joined to nothing", "the body of a power MOSFET is its source");
    }

    let [outer_drain, outer_gate, outer_source] = [0, 1, 2].map(|terminal| context.terminals[terminal]);
    let kelvin = temperature.kelvin;
    let in_series = |context: &mut BuildContext, terminal, ohms: f64, [first, second]: [f64; 2], node, noise| {
        let ohms = ohms * temperature.quadratic(first, second) / copies;
        context.series_resistance(terminal, ohms, SeriesNames { node, noise }, kelvin)
    };
    let drift = model.texp0.map_or(temperature.quadratic(model.trd1, model.trd2), |it| temperature.ratio().powf(it));
    let rd = model.rd * drift / copies;
    // As in ngspice, quasi-saturation needs a drain resistance to add to.
    let saturates = rd > 0.0 && model.rq > 0.0 && model.vq > 0.0;
    let drain = match saturates {
        true => context.unknowns.internal("drain", UnknownUnit::Volt),
        false => context.series_resistance(outer_drain, rd, SeriesNames::DRAIN, kelvin),
    };
    let gate = in_series(context, outer_gate, model.rg, [model.trg1, model.trg2], "gate", "rg");
    let source = in_series(context, outer_source, model.rs, [model.trs1, model.trs2], "source", "rs");
    let body = in_series(context, outer_source, model.rb, [model.trb1, model.trb2], "body", "rb");

    let vto = model.vto + model.vtotc.unwrap_or(-model.tcvth) * temperature.rise();
    let kernel = VdmosChannel {
        threshold: polarity.sign() * (vto + model.subshift),
        kp: model.kp * temperature.ratio().powf(model.mu) * copies,
        lambda: model.lambda,
        theta: model.theta,
        mtriode: model.mtriode,
        ksubthres: model.ksubthres * temperature.quadratic(model.tksubthres1, model.tksubthres2),
        off: card.off != 0.0,
        kelvin,
        flicker: Flicker::new(model.kf, model.af, copies),
    };
    if kernel.ksubthres <= 0.0 {
        return Err(context.error("`ksubthres` is not positive at this temperature"));
    }
    let controls = [gate, drain].map(|node| polarity.pair(node, source));
    context.kernel(KernelInstance { kernel, controls, flows: [controls[VDS]], meyer: [] });

    if saturates {
        let rq = model.rq * temperature.ratio().powf(model.texp1) / copies;
        let kernel = DriftResistance { rd, rq, vq: model.vq, kelvin };
        let controls = [drain, outer_source].map(|node| polarity.pair(outer_drain, node));
        context.kernel(KernelInstance { kernel, controls, flows: [controls[0]], meyer: [] });
    }
    if model.cgs != 0.0 {
        context.capacitance(Pair(gate, source), model.cgs * copies);
    }
    if model.cgdmin != 0.0 || model.cgdmax != 0.0 {
        let kernel = GateDrainCharge::new(model.cgdmin * copies, model.cgdmax * copies, model.a);
        context.kernel(two_terminal(kernel, polarity.pair(gate, drain)));
    }
    if let Some(ohms) = model.rds {
        context.conductance(Pair(outer_drain, outer_source), copies / ohms);
    }
    add_body_diode(context, &model, temperature, polarity, [body, outer_drain]);
    context.initial_condition(Pair(drain, source), card.icvds);
    context.initial_condition(Pair(gate, source), card.icvgs);
    Ok(())
}

fn add_body_diode(
    context: &mut BuildContext,
    model: &VdmosModel,
    temperature: Temperature,
    polarity: Polarity,
    [body, drain]: [Unknown; 2],
) {
    let VdmosModel { is, n, bv, ibv, tt, cjo, vj, m, fc, eg, xti, .. } = *model;
    let diode =
        DiodeModel { is, n, bv, ibv, nbv: Some(model.nbv), tt, cjo, vj, m, fc, eg, xti, ..DiodeModel::from_given(&[]) };
    plain_junction(&diode, context.multiplier(), temperature, context.options.gmin)
        .place(context, polarity.pair(body, drain));
}
