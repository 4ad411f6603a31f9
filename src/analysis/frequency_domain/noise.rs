//! `.noise`: noise densities and their integrals, by the adjoint method.
//!
//! One solve of `T' y = -d` at each frequency gives the transfer from every noise source to the output `d' z`, and the
//! gain from the input source as well. The sources are uncorrelated, so their powers add:
//!
//! ```text
//! S_out = sum of |y(across)|^2 (white + flicker / f^exponent),     S_in = S_out / |gain|^2
//! ```
//!
//! The plots hold the square roots. Totals integrate each source's density as a power law between frequencies.

use std::f64::consts::TAU;
use std::sync::Arc;

use num_complex::Complex64;

use super::{column, locate, source_term};
use crate::analysis::{PlotHeader, PlotRow, RunContext, RunError, SmallSignal, VectorType};
use crate::circuit::Circuit;
use crate::device::{ModelCache, NoiseSource, Part};
use crate::netlist::{AnalysisKind, Diagnostic, ElementId, ElementKind, Frequencies, Quantity};

/// The lower bound on the squared gain, as in ngspice. It keeps the input noise finite.
const LEAST_GAIN: f64 = 1e-20;

struct NoisyDevice {
    id: ElementId,
    sources: Vec<NoiseSource>,
}

/// The power spectral densities at one frequency.
struct NoiseDensities {
    hertz: f64,
    /// The contributions to the output's density: the white and the flicker part of each source in turn.
    powers: Vec<f64>,
    /// The squared magnitude of the gain from the input source to the output.
    gain: f64,
}

/// Every element that has noise sources, with their densities at the operating point `x`.
fn noisy_devices(circuit: &Circuit, x: &[f64]) -> Vec<NoisyDevice> {
    let (netlist, mut models) = (circuit.netlist(), ModelCache::default());
    let sources_of = |part| match part {
        Part::WhiteNoise { across, name, density } => {
            vec![NoiseSource { across, name, white: density, flicker: 0.0, exponent: 1.0, correlated: Vec::new() }]
        }
        Part::Nonlinear(kernel) => kernel.noise(&kernel.read(x)),
        _ => Vec::new(),
    };
    let device = |id| {
        let sources: Vec<_> = circuit.parts_in(netlist, id, &mut models)?.into_iter().flat_map(sources_of).collect();
        (!sources.is_empty()).then_some(NoisyDevice { id, sources })
    };
    netlist.element_ids().filter_map(device).collect()
}

/// Sums `powers`, which has two entries for each source, over the sources of each device.
fn by_device<'a>(devices: &'a [NoisyDevice], powers: &'a [f64]) -> impl Iterator<Item = f64> + 'a {
    let mut powers = powers.iter();
    devices.iter().map(move |device| powers.by_ref().take(2 * device.sources.len()).sum())
}

/// The integral of the power law `p = k f^n` through two `(frequency, density)` points. That is exact for white noise,
/// flicker noise and a roll-off. Where no power law fits, it is the trapezoidal rule.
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
    let (netlist, input_term, probe) = (circuit.netlist(), source_term(circuit, input)?, locate(circuit, output)?);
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
    let (in_density, in_total) = kinds(netlist.element(input).kind == ElementKind::CurrentSource);
    let mut columns = vec![
        column("frequency", VectorType::Frequency),
        column("onoise_spectrum", out_density),
        column("inoise_spectrum", in_density),
    ];
    let name = |device: &NoisyDevice| netlist.element_name(device.id);
    columns.extend(devices.iter().map(|device| column(format!("onoise_{}", name(device)), out_density)));
    let header = run.header(AnalysisKind::Noise, "Noise Spectral Density Curves", columns);
    run.begin(PlotHeader { logarithmic: frequencies.logarithmic, ..header });

    let (mut totals, mut input_total) = (vec![0.0; 2 * sources.len()], 0.0);
    let (mut last, mut is_reached) = (None::<NoiseDensities>, false);
    linear.sweep(
        &frequencies.hertz,
        run,
        |hertz, factors| {
            let y = linear.adjoint(probe, factors);
            let powers = sources.iter().flat_map(|source| {
                let flicker = if source.flicker == 0.0 { 0.0 } else { source.flicker / hertz.powf(source.exponent) };
                let transfer = source.correlated.iter().fold(source.across.of(&y), |sum, current| {
                    sum + current.across.of(&y) * Complex64::new(current.conductance, TAU * hertz * current.capacitance)
                });
                [source.white, flicker].map(|density| density * transfer.norm_sqr())
            });
            let gain = (input_term.output.of(&y) * input_term.gain).norm_sqr();
            NoiseDensities { hertz, powers: powers.collect(), gain: gain.max(LEAST_GAIN) }
        },
        |run, now| {
            let whole: f64 = now.powers.iter().sum();
            let densities = [whole, whole / now.gain].into_iter().chain(by_device(&devices, &now.powers));
            let row: Vec<_> = [now.hertz].into_iter().chain(densities.map(|power| power.abs().sqrt())).collect();
            run.row(PlotRow::Real(&row));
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
    run.row(PlotRow::Real(&powers.map(|power| power.abs().sqrt()).collect::<Vec<_>>()));
    Ok(())
}
