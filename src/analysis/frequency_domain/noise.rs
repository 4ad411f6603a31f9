//! `.noise`
//!
//! With `T' y = -d`, a noise current of density `S` adds `|y(across)|² S` to the output's. The sources are
//! uncorrelated, so these add up. The input's density is the output's over the squared gain, which `y` gives too.

use std::sync::Arc;

use super::{column, drive_of, locate};
use crate::analysis::{PlotHeader, Row, RunContext, RunError, SmallSignal, VectorType};
use crate::circuit::Circuit;
use crate::device::{ModelCache, NoiseSource, Part};
use crate::netlist::{AnalysisKind, Diagnostic, ElementId, Frequencies, Kind, Quantity};

/// The least squared gain, as in ngspice. It keeps the input noise finite.
const LEAST_GAIN: f64 = 1e-20;

struct Device {
    id: ElementId,
    sources: Vec<NoiseSource>,
}

/// Squared densities at one frequency.
struct Spectrum {
    hertz: f64,
    /// At the output: the white and the flicker part of each source in turn.
    powers: Vec<f64>,
    gain: f64,
}

fn noisy_devices(circuit: &Circuit, x: &[f64]) -> Vec<Device> {
    let (netlist, mut models) = (circuit.netlist(), ModelCache::default());
    let sources_of = |part| match part {
        Part::WhiteNoise { across, name, density } => {
            vec![NoiseSource { across, name, white: density, flicker: 0.0, exponent: 1.0 }]
        }
        Part::Nonlinear(kernel) => kernel.noise(&kernel.read(x)),
        _ => Vec::new(),
    };
    let device = |id| {
        let sources: Vec<_> = circuit.parts_in(netlist, id, &mut models)?.into_iter().flat_map(sources_of).collect();
        (!sources.is_empty()).then_some(Device { id, sources })
    };
    netlist.element_ids().filter_map(device).collect()
}

/// Sums the entries of each device.
fn by_device<'a>(devices: &'a [Device], powers: &'a [f64]) -> impl Iterator<Item = f64> + 'a {
    let mut powers = powers.iter();
    devices.iter().map(move |device| powers.by_ref().take(2 * device.sources.len()).sum())
}

/// The area under the power law through two points, which is exact for white and flicker noise and for a roll-off.
pub fn power_law_area((f0, p0): (f64, f64), (f1, p1): (f64, f64)) -> f64 {
    let (span, growth) = ((f1 / f0).ln(), (f1 * p1 / (f0 * p0)).ln());
    match growth {
        _ if !growth.is_finite() => (f1 - f0) * (p0 + p1) / 2.0,
        0.0 => f0 * p0 * span,
        _ => f0 * p0 * span * growth.exp_m1() / growth,
    }
}

pub fn run(
    circuit: &Arc<Circuit>,
    output: Quantity,
    input: ElementId,
    frequencies: &Frequencies,
    run: &mut RunContext,
) -> Result<(), RunError> {
    let (netlist, drive, probe) = (circuit.netlist(), drive_of(circuit, input)?, locate(circuit, output)?);
    let linear = SmallSignal::new(circuit, run)?;
    let devices = noisy_devices(circuit, &linear.x);
    let sources: Vec<_> = devices.iter().flat_map(|device| &device.sources).collect();
    if frequencies.hertz[0] <= 0.0 && sources.iter().any(|source| source.flicker != 0.0) {
        return Err(Diagnostic::error("flicker noise is infinite at 0 Hz").hint("start the sweep higher").into());
    }

    let kinds = |is_current| match is_current {
        true => (VectorType::CurrentDensity, VectorType::Current),
        false => (VectorType::VoltageDensity, VectorType::Voltage),
    };
    let (out_density, out_total) = kinds(matches!(output, Quantity::Current(..)));
    let (in_density, in_total) = kinds(netlist.element(input).kind == Kind::CurrentSource);
    let mut columns = vec![
        column("frequency", VectorType::Frequency),
        column("onoise_spectrum", out_density),
        column("inoise_spectrum", in_density),
    ];
    let name = |device: &Device| netlist.element_name(device.id);
    columns.extend(devices.iter().map(|device| column(format!("onoise_{}", name(device)), out_density)));
    let header = run.header(AnalysisKind::Noise, "Noise Spectral Density Curves", columns);
    run.begin(PlotHeader { logarithmic: frequencies.logarithmic, ..header });

    let (mut totals, mut input_total) = (vec![0.0; 2 * sources.len()], 0.0);
    let (mut last, mut is_reached) = (None::<Spectrum>, false);
    linear.sweep(
        &frequencies.hertz,
        run,
        |hertz, factors| {
            let y = linear.adjoint(probe, factors);
            let powers = sources.iter().flat_map(|source| {
                let flicker = if source.flicker == 0.0 { 0.0 } else { source.flicker / hertz.powf(source.exponent) };
                [source.white, flicker].map(|density| density * source.across.of(&y).norm_sqr())
            });
            let gain = (drive.output.of(&y) * drive.gain).norm_sqr();
            Spectrum { hertz, powers: powers.collect(), gain: gain.max(LEAST_GAIN) }
        },
        |run, now| {
            let whole: f64 = now.powers.iter().sum();
            let densities = [whole, whole / now.gain].into_iter().chain(by_device(&devices, &now.powers));
            let row: Vec<_> = [now.hertz].into_iter().chain(densities.map(|power| power.abs().sqrt())).collect();
            run.row(Row::Real(&row));
            if let Some(last) = &last {
                for ((total, &from), &to) in totals.iter_mut().zip(&last.powers).zip(&now.powers) {
                    *total += power_law_area((last.hertz, from), (now.hertz, to));
                    input_total += power_law_area((last.hertz, from / last.gain), (now.hertz, to / now.gain));
                }
            }
            is_reached |= now.gain > LEAST_GAIN;
            last = Some(now);
        },
    )?;
    if !is_reached {
        let source = netlist.element_name(input);
        run.report(Diagnostic::warning(format!("`{source}` does not reach the output, so `inoise` means nothing")));
    }
    if frequencies.hertz.len() < 2 {
        return Ok(());
    }

    let mut ranked: Vec<_> = devices.iter().zip(by_device(&devices, &totals)).collect();
    ranked.sort_by(|a, b| b.1.total_cmp(&a.1));
    let mut columns = vec![column("onoise_total", out_total), column("inoise_total", in_total)];
    columns.extend(ranked.iter().map(|(device, _)| column(format!("onoise_total_{}", name(device)), out_total)));
    let powers = [totals.iter().sum(), input_total].into_iter().chain(ranked.iter().map(|&(_, power)| power));
    let header = run.header(AnalysisKind::Noise, "Integrated Noise", columns);
    run.begin(PlotHeader { has_axis: false, ..header });
    run.row(Row::Real(&powers.map(|power| power.abs().sqrt()).collect::<Vec<_>>()));
    Ok(())
}
