//! Independent sources. Current flows through a source from its first node to its second.

use num_complex::Complex64;

use super::capacitor::add_parallel_parasitics;
use super::registry::Device;
use super::table::{ParameterSet, parameters};
use super::waveform::PwlRepetition;
use super::{BuildContext, Pair, Part, SourceTerm, Waveform};
use crate::netlist::{CardForm, Diagnostic, Element, ElementKind, Phasor, SourceSignal};

pub const VOLTAGE: Device = Device { instance_table: SourceInstance::table, ..Device::new(VOLTAGE_FORM, voltage) };

const VOLTAGE_FORM: CardForm = CardForm {
    kind: ElementKind::VoltageSource,
    value_labels: &["dc", "dcv0"],
    ..CardForm::new('v', "a voltage source", "Vname n+ n- [DC volts] [AC magnitude] [PULSE(..), SIN(..), PWL(..)]")
};

pub const CURRENT: Device = Device { instance_table: SourceInstance::table, ..Device::new(CURRENT_FORM, current) };

const CURRENT_FORM: CardForm = CardForm {
    kind: ElementKind::CurrentSource,
    value_labels: &["dc", "dcv0"],
    flags: &["load"],
    ..CardForm::new('i', "a current source", "Iname n+ n- [DC amperes] [AC magnitude] [PULSE(..), SIN(..), PWL(..)]")
};

parameters! {
    SourceInstance {
        r, "s", Choice, "PWL: the time from which the points repeat";
        td = 0.0, "s", Choice, "PWL: delay";
        rser = 0.0, "Ω", NonNegative, "series resistance of a voltage source";
        rpar = 0.0, "Ω", NonNegative, "parallel resistance; 0 for none";
        cpar = 0.0, "F", NonNegative, "parallel capacitance";
    }
}

fn voltage(context: &mut BuildContext) -> Result<(), Diagnostic> {
    let card = context.instance::<SourceInstance>()?;
    let branch = context.own_branch();
    // HSPICE decks often tie `gnd` to 0 with a source of 0 V. Across one node, any resistance fixes its current at 0.
    let Element { nodes, value, .. } = context.element;
    let has_signal = context.element.detail().signal.as_ref().is_some_and(|it| it.shape.is_some() || it.ac.is_some());
    let is_idle = nodes[0] == nodes[1] && value.unwrap_or(0.0) == 0.0 && !has_signal;
    let ohms = if is_idle { 1.0 } else { card.rser };
    if ohms != 0.0 {
        context.static_term(branch, branch, -ohms / context.multiplier());
    }
    add_source(context, &card, branch.reversed(), 1.0)
}

fn current(context: &mut BuildContext) -> Result<(), Diagnostic> {
    let card = context.instance::<SourceInstance>()?;
    add_source(context, &card, context.across(), context.multiplier())
}

/// Adds `gain` times the card's DC, AC and transient values as a flow through `output`.
fn add_source(context: &mut BuildContext, card: &SourceInstance, output: Pair, gain: f64) -> Result<(), Diagnostic> {
    const DC_ONLY: &SourceSignal = &SourceSignal { ac: None, tones: [None; 2], shape: None };
    let signal = context.element.detail().signal.as_ref().unwrap_or(DC_ONLY);
    let repetition = PwlRepetition { from: card.r, delay: card.td };
    let waveform = signal.shape.as_ref().map(|shape| Waveform::new(shape, repetition)).transpose();
    let waveform = waveform.map_err(|cause| context.error(cause))?;
    if let Some((warning, hint)) = signal.shape.as_ref().and_then(Waveform::likely_mistake) {
        context.warn(warning, hint);
    }
    let dc = context.element.value.or_else(|| Some(waveform.as_ref()?.value(0.0))).unwrap_or(0.0);
    let (ac, tones) = (complex(signal.ac), signal.tones.map(complex));
    context.add(Part::Source(Box::new(SourceTerm { output, gain, dc, ac, tones, waveform })));
    add_parallel_parasitics(context, card.rpar, card.cpar, context.temperature(None, 0.0, None)?.kelvin);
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
