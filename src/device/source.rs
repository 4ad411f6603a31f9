//! Independent sources. Current flows through a source from its first node to its second.

use num_complex::Complex64;

use super::capacitor::shunt;
use super::catalogue::Device;
use super::table::{Table, parameters};
use super::waveform::Repetition;
use super::{BuildContext, Pair, Part, SourceTerm, Waveform};
use crate::netlist::{Diagnostic, Phasor, Signal};

pub const VOLTAGE: Device = Device {
    noun: "a voltage source",
    terminals: &["+", "-"],
    instance: Instance::ENTRIES,
    models: &[],
    build: voltage,
};

pub const CURRENT: Device = Device { noun: "a current source", build: current, ..VOLTAGE };

parameters! {
    Instance {
        r, "s", Choice, "PWL: the time from which the points repeat";
        td = 0.0, "s", Choice, "PWL: delay";
        rser = 0.0, "Ω", NonNegative, "series resistance of a voltage source";
        rpar = 0.0, "Ω", NonNegative, "parallel resistance; 0 for none";
        cpar = 0.0, "F", NonNegative, "parallel capacitance";
    }
}

fn voltage(site: &mut BuildContext) -> Result<(), Diagnostic> {
    let card = site.instance::<Instance>()?;
    let branch = site.own_branch();
    if card.rser != 0.0 {
        site.term(branch, branch, -card.rser / site.multiplier());
    }
    drive(site, &card, branch.reversed(), 1.0)
}

fn current(site: &mut BuildContext) -> Result<(), Diagnostic> {
    let card = site.instance::<Instance>()?;
    drive(site, &card, site.across(), site.multiplier())
}

fn drive(site: &mut BuildContext, card: &Instance, output: Pair, gain: f64) -> Result<(), Diagnostic> {
    const SILENT: &Signal = &Signal { ac: None, tones: [None; 2], shape: None };
    let signal = site.element.detail().signal.as_ref().unwrap_or(SILENT);
    let repetition = Repetition { from: card.r, delay: card.td };
    let waveform = signal.shape.as_ref().map(|shape| Waveform::new(shape, repetition)).transpose();
    let waveform = waveform.map_err(|cause| site.error(cause))?;
    if let Some((doubt, hint)) = signal.shape.as_ref().and_then(Waveform::likely_slip) {
        site.warn(doubt, hint);
    }
    let dc = site.element.value.or_else(|| Some(waveform.as_ref()?.value(0.0))).unwrap_or(0.0);
    let (ac, tones) = (complex(signal.ac), signal.tones.map(complex));
    site.add(Part::Source(Box::new(SourceTerm { output, gain, dc, ac, tones, waveform })));
    shunt(site, card.rpar, card.cpar, site.temperature(None, 0.0, None)?.kelvin);
    Ok(())
}

fn complex(phasor: Option<Phasor>) -> Complex64 {
    phasor.map_or(Complex64::ZERO, |phasor| Complex64::from_polar(phasor.magnitude, phasor.degrees.to_radians()))
}

/// A flow through `output` that never changes.
pub fn constant(output: Pair, dc: f64) -> Part {
    let (ac, tones) = (Complex64::ZERO, [Complex64::ZERO; 2]);
    Part::Source(Box::new(SourceTerm { output, gain: 1.0, dc, ac, tones, waveform: None }))
}
