//! The MOSFET at levels 1, 2 and 3: a channel, two bulk junctions, overlap capacitances and series resistances.

mod channel;
mod level1;
mod level2;
mod level3;
mod parameters;
mod process;

use std::sync::Arc;

use self::channel::{Channel, Geometry, Law};
use self::level1::ShichmanHodges;
use self::level2::GroveFrohman;
use self::level3::SemiEmpirical;
use self::parameters::{Instance, MosModel, applies};
use self::process::{Process, Warmed};
use super::catalogue::Device;
use super::junction::{Exponential, Junction};
use super::table::Table;
use super::wiring::SeriesNames;
use super::{BuildContext, KernelInstance, Pair, ParameterInfo, Unknown};
use crate::netlist::{Diagnostic, Model, Options};

pub const DEVICE: Device = Device {
    noun: "a MOSFET",
    terminals: &["drain", "gate", "source", "bulk"],
    instance: Instance::ENTRIES,
    models: &["nmos", "pmos"],
    build,
};

pub fn model_parameters(model: &Model) -> Vec<&'static ParameterInfo> {
    let level = process::level(model).ok();
    MosModel::ENTRIES.iter().filter(|info| level.is_some_and(|level| applies(info.name, level))).collect()
}

type Defaults = Vec<(&'static str, f64)>;

/// The defaults that the tables cannot state: those of the instance, and those of the model.
pub fn derived_defaults(model: &Model, options: &Options) -> (Defaults, Defaults) {
    let Ok(Process { card, vto, kp, gamma, phi, mjsw, .. }) = Process::new(model, options, &mut Vec::new()) else {
        return Default::default();
    };
    let (l, w) = (card.l.unwrap_or(options.defl / options.scale), card.w.unwrap_or(options.defw / options.scale));
    (vec![("l", l), ("w", w)], vec![("vto", vto), ("kp", kp), ("gamma", gamma), ("phi", phi), ("mjsw", mjsw)])
}

fn build(site: &mut BuildContext) -> Result<(), Diagnostic> {
    let card = site.instance::<Instance>()?;
    let model = warmed_model(site, &card)?;
    let (process, written, options) = (&model.process, &model.process.card, site.options);
    let (copies, scale) = (site.multiplier(), options.scale);

    let length = card.l.or(written.l).map_or(options.defl, |l| l * scale) + written.xl - 2.0 * written.ld;
    let width = card.w.or(written.w).map_or(options.defw, |w| w * scale) + written.xw - 2.0 * written.wd;
    if length <= 0.0 {
        return Err(site.error("the effective channel length is not positive").hint("`l` must exceed twice `ld`"));
    }
    if width <= 0.0 {
        return Err(site.error("the effective channel width is not positive").hint("`w` must exceed twice `wd`"));
    }

    let ohms = |given: Option<f64>, squares: f64| given.unwrap_or(written.rsh * squares) / copies;
    let kelvin = model.temperature.kelvin;
    let drain = site.behind(site.terminals[0], ohms(written.rd, card.nrd), SeriesNames::DRAIN, kelvin);
    let source = site.behind(site.terminals[2], ohms(written.rs, card.nrs), SeriesNames::SOURCE, kelvin);
    let (gate, bulk) = (site.terminals[1], site.terminals[3]);

    let (geometry, nodes, off) = (Geometry { length, width, copies }, [drain, gate, source, bulk], card.off != 0.0);
    match process.level {
        1 => place_channel::<ShichmanHodges>(site, &model, geometry, nodes, off),
        2 => place_channel::<GroveFrohman>(site, &model, geometry, nodes, off),
        _ => place_channel::<SemiEmpirical>(site, &model, geometry, nodes, off),
    }

    let drain_area = card.ad.map_or(options.defad, |area| area * scale * scale);
    let source_area = card.r#as.map_or(options.defas, |area| area * scale * scale);
    let by_area = written.js != 0.0 && drain_area != 0.0 && source_area != 0.0;
    for (node, area, perimeter, farads) in
        [(drain, drain_area, card.pd, written.cbd), (source, source_area, card.ps, written.cbs)]
    {
        let saturation = if by_area { written.js * area } else { written.is };
        let junction = Junction {
            law: Exponential::new(saturation * model.saturation_factor * copies, model.vt),
            bottom: farads.unwrap_or(written.cj * area) * model.bottom_factor * copies,
            sidewall: written.cjsw * perimeter * scale * model.sidewall_factor * copies,
            profile: model.junction.clone(),
        };
        junction.place(site, process.polarity.pair(bulk, node));
    }

    for (node, farads) in [(source, written.cgso * width), (drain, written.cgdo * width), (bulk, written.cgbo * length)]
    {
        if farads != 0.0 && node != gate {
            site.capacitance(Pair(gate, node), farads * copies);
        }
    }
    for (node, volts) in [(drain, card.icvds), (gate, card.icvgs), (bulk, card.icvbs)] {
        site.initial(Pair(node, source), volts);
    }
    Ok(())
}

/// Instances at the circuit's temperature share one.
fn warmed_model(site: &mut BuildContext, card: &Instance) -> Result<Arc<Warmed>, Diagnostic> {
    let shared = site.shared(|site| {
        let process = Process::new(site.required_model()?, site.options, site.warnings)?;
        let temperature = site.temperature(None, 0.0, process.card.tnom)?;
        Ok(Warmed::new(process, temperature, site.options.gmin))
    })?;
    let temperature = site.temperature(card.temp, card.dtemp, shared.process.card.tnom)?;
    if temperature == shared.temperature {
        return Ok(shared);
    }
    Ok(Arc::new(Warmed::new(shared.process.clone(), temperature, site.options.gmin)))
}

fn place_channel<L: Law>(
    site: &mut BuildContext,
    model: &Arc<Warmed>,
    geometry: Geometry,
    nodes: [Unknown; 4],
    off: bool,
) {
    let ([drain, gate, source, bulk], polarity) = (nodes, model.process.polarity);
    site.kernel(KernelInstance {
        kernel: Channel::<L>::new(model, geometry, off),
        controls: [gate, drain, bulk].map(|node| polarity.pair(node, source)),
        flows: [polarity.pair(drain, source)],
        meyer: [source, drain, bulk].map(|node| Pair(gate, node)),
    });
}
