//! The MOSFET at levels 1, 2 and 3: a channel, two bulk junctions, overlap capacitances and series resistances.

mod bias;
mod channel;
mod level1;
mod level2;
mod level3;
mod parameters;
mod process;
mod quantities;

use std::sync::Arc;

pub(super) use self::bias::{limit_bias, swap_if_reversed};
use self::channel::{ChannelGeometry, DrainCurrentModel, MosChannel};
use self::level1::ShichmanHodges;
use self::level2::GroveFrohman;
use self::level3::SemiEmpirical;
use self::parameters::{MosInstance, MosModel, applies};
use self::process::{MosAtTemperature, MosProcess};
use super::junction::{Junction, ShockleyLaw};
use super::registry::{DerivedDefaults, Device};
use super::table::ParameterSet;
use super::wiring::SeriesNames;
use super::{BuildContext, KernelInstance, Pair, Unknown};
use crate::netlist::{CardForm, Diagnostic, Model, Options, Parameter, Terminal};

pub const DEVICE: Device = Device {
    instance_table: MosInstance::table,
    model_table: MosModel::table,
    is_read_at_level: applies,
    derived_defaults,
    has_sensitive_defaults: true,
    other_levels: &[
        (&[4], "BSIM1"),
        (&[5], "BSIM2"),
        (&[6], "MOS6"),
        (&[10, 55, 56, 57, 58], "BSIMSOI"),
        (&[44], "EKV"),
        (&[68, 73], "HiSIM"),
    ],
    quantities: quantities::QUANTITIES,
    ..Device::new(FORM, build)
};

const FORM: CardForm = CardForm {
    terminals: &[Terminal::DRAIN, Terminal::GATE, Terminal::SOURCE, Terminal::new("bulk", &["b"])],
    ports: &[(0, 2), (1, 2), (3, 2)],
    model_types: &["nmos", "pmos"],
    levels: &[1, 2, 3],
    has_binned_models: true,
    inline_model: Some(inline_model),
    unlabelled_values: &["l", "w"],
    flags: &["off"],
    ..CardForm::new('m', "a MOSFET", "Mname drain gate source bulk model L=.. W=..")
};

/// `MNname d g s b L= W= K= Vt=`, or `MPname ...`: a level 1 transistor whose card holds its model.
fn inline_model(name: &str, parameters: &mut [Parameter]) -> Option<&'static str> {
    for (short, full) in [("k", "kp"), ("vt", "vto"), ("vth", "vto")] {
        parameters.iter_mut().filter(|given| *given.name == *short).for_each(|given| given.name = full.into());
    }
    match name.get(..2).filter(|_| !parameters.is_empty())? {
        "mn" => Some("nmos"),
        "mp" => Some("pmos"),
        _ => None,
    }
}

/// The default length and width, and the model's values that follow from its process parameters.
fn derived_defaults(model: Option<&Model>, options: &Options) -> DerivedDefaults {
    let process = model.and_then(|model| MosProcess::new(model, options, &mut Vec::new()).ok());
    let Some(MosProcess { card, vto, kp, gamma, phi, mjsw, .. }) = process else { return DerivedDefaults::default() };
    let (l, w) = (
        card.l.unwrap_or(options.mosfet_size()[0] / options.scale),
        card.w.unwrap_or(options.mosfet_size()[1] / options.scale),
    );
    DerivedDefaults {
        instance: vec![("l", l), ("w", w)],
        model: vec![("vto", vto), ("kp", kp), ("gamma", gamma), ("phi", phi), ("mjsw", mjsw)],
    }
}

fn build(context: &mut BuildContext) -> Result<(), Diagnostic> {
    let card = context.instance::<MosInstance>()?;
    let model = model_at_temperature(context, &card)?;
    let (process, written, options) = (&model.process, &model.process.card, context.options);
    let (copies, scale) = (context.multiplier(), options.scale);

    let length = card.l.or(written.l).map_or(options.mosfet_size()[0], |l| l * scale) + written.xl - 2.0 * written.ld;
    let width = card.w.or(written.w).map_or(options.mosfet_size()[1], |w| w * scale) + written.xw - 2.0 * written.wd;
    if length <= 0.0 {
        return Err(context.error("the effective channel length is not positive").hint("`l` must exceed twice `ld`"));
    }
    if width <= 0.0 {
        return Err(context.error("the effective channel width is not positive").hint("`w` must exceed twice `wd`"));
    }

    let ohms = |given: Option<f64>, squares: f64| given.unwrap_or(written.rsh * squares) / copies;
    let kelvin = model.temperature.kelvin;
    let drain = context.series_resistance(context.terminals[0], ohms(written.rd, card.nrd), SeriesNames::DRAIN, kelvin);
    let source =
        context.series_resistance(context.terminals[2], ohms(written.rs, card.nrs), SeriesNames::SOURCE, kelvin);
    let (gate, bulk) = (context.terminals[1], context.terminals[3]);

    let (geometry, nodes, off) =
        (ChannelGeometry { length, width, copies }, [drain, gate, source, bulk], card.off != 0.0);
    match process.level {
        1 => add_channel::<ShichmanHodges>(context, &model, geometry, nodes, off),
        2 => add_channel::<GroveFrohman>(context, &model, geometry, nodes, off),
        _ => add_channel::<SemiEmpirical>(context, &model, geometry, nodes, off),
    }

    let drain_area = card.ad.map_or(options.defad, |area| area * scale * scale);
    let source_area = card.r#as.map_or(options.defas, |area| area * scale * scale);
    let by_area = written.js != 0.0 && drain_area != 0.0 && source_area != 0.0;
    for (node, area, perimeter, farads) in
        [(drain, drain_area, card.pd, written.cbd), (source, source_area, card.ps, written.cbs)]
    {
        let saturation = if by_area { written.js * area } else { written.is };
        let junction = Junction {
            law: ShockleyLaw::new(saturation * model.saturation_factor * copies, model.vt),
            bottom_capacitance: farads.unwrap_or(written.cj * area) * model.bottom_factor * copies,
            sidewall_capacitance: written.cjsw * perimeter * scale * model.sidewall_factor * copies,
            model: model.junction.clone(),
        };
        junction.place(context, process.polarity.pair(bulk, node));
    }

    for (node, farads) in [(source, written.cgso * width), (drain, written.cgdo * width), (bulk, written.cgbo * length)]
    {
        if farads != 0.0 && node != gate {
            context.capacitance(Pair(gate, node), farads * copies);
        }
    }
    for (node, volts) in [(drain, card.icvds), (gate, card.icvgs), (bulk, card.icvbs)] {
        context.initial_condition(Pair(node, source), volts);
    }
    Ok(())
}

/// The model's values at the element's temperature. Instances at the circuit's temperature share one copy.
fn model_at_temperature(context: &mut BuildContext, card: &MosInstance) -> Result<Arc<MosAtTemperature>, Diagnostic> {
    let shared = context.cached_for_model(|context| {
        let process = MosProcess::new(context.required_model()?, context.options, context.warnings)?;
        let temperature = context.temperature(None, 0.0, process.card.tnom)?;
        Ok(MosAtTemperature::new(process, temperature, context.options.gmin))
    })?;
    let temperature = context.temperature(card.temp, card.dtemp, shared.process.card.tnom)?;
    if temperature == shared.temperature {
        return Ok(shared);
    }
    Ok(Arc::new(MosAtTemperature::new(shared.process.clone(), temperature, context.options.gmin)))
}

fn add_channel<L: DrainCurrentModel>(
    context: &mut BuildContext,
    model: &Arc<MosAtTemperature>,
    geometry: ChannelGeometry,
    nodes: [Unknown; 4],
    off: bool,
) {
    let ([drain, gate, source, bulk], polarity) = (nodes, model.process.polarity);
    context.kernel(KernelInstance {
        kernel: MosChannel::<L>::new(model, geometry, off),
        controls: [gate, drain, bulk].map(|node| polarity.pair(node, source)),
        flows: [polarity.pair(drain, source)],
        meyer: [source, drain, bulk].map(|node| Pair(gate, node)),
    });
}
