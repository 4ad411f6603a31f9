//! Linear controlled sources and the ideal op-amp.
//!
//! ```text
//! E  v = gain v(control)      G  i = gain v(control)
//! H  v = gain i(control)      F  i = gain i(control)      op-amp  v(input) = 0
//! ```

use super::registry::Device;
use super::table::NoParameters;
use super::{BuildContext, Pair, Part};
use crate::netlist::{CardForm, Diagnostic, ElementKind, Terminal};

pub const VCVS: Device = Device::new(
    CardForm {
        may_be_unloaded: true,
        ..voltage_controlled(ElementKind::Vcvs, 'e', "Ename n+ n- control+ control- gain")
    },
    by_voltage,
);

pub const VCCS: Device =
    Device::new(voltage_controlled(ElementKind::Vccs, 'g', "Gname n+ n- control+ control- siemens"), by_voltage);

pub const CCCS: Device =
    Device::new(current_controlled(ElementKind::Cccs, 'f', "Fname n+ n- Vcontrol gain"), by_current);

pub const CCVS: Device = Device::new(
    CardForm { may_be_unloaded: true, ..current_controlled(ElementKind::Ccvs, 'h', "Hname n+ n- Vcontrol ohms") },
    by_current,
);

pub const OP_AMP: Device = Device::new(OP_AMP_FORM, op_amp);

const OP_AMP_FORM: CardForm = CardForm {
    kind: ElementKind::OpAmp,
    terminals: &[
        Terminal::new("out+", &["p"]),
        Terminal::new("out-", &["n"]),
        Terminal::new("in+", &[]),
        Terminal::new("in-", &[]),
    ],
    ..CardForm::new('e', "an op-amp", "Ename out+ out- OPAMP in+ in-")
};

const fn voltage_controlled(kind: ElementKind, letter: char, usage: &'static str) -> CardForm {
    let terminals = &[Terminal::PLUS, Terminal::MINUS, Terminal::CONTROL_PLUS, Terminal::CONTROL_MINUS];
    CardForm { terminals, has_controlling_source: false, ..current_controlled(kind, letter, usage) }
}

const fn current_controlled(kind: ElementKind, letter: char, usage: &'static str) -> CardForm {
    let base = CardForm::new(letter, "a controlled source", usage);
    CardForm { kind, has_controlling_source: true, value_labels: &["gain"], ..base }
}

fn by_voltage(context: &mut BuildContext) -> Result<(), Diagnostic> {
    source(context, Pair(context.terminals[2], context.terminals[3]), 1.0)
}

fn by_current(context: &mut BuildContext) -> Result<(), Diagnostic> {
    let (control, share) = context.controlling_current()?;
    source(context, control, share)
}

/// `share` is the fraction of `control` that one copy of the element senses.
fn source(context: &mut BuildContext, control: Pair, share: f64) -> Result<(), Diagnostic> {
    context.instance::<NoParameters>()?;
    let gain = context.required_value("gain")? * share;
    if matches!(context.element.kind, ElementKind::Vcvs | ElementKind::Ccvs) {
        let branch = context.own_branch();
        context.static_term(branch, control, -gain);
    } else {
        context.static_term(context.across(), control, gain * context.multiplier());
    }
    Ok(())
}

fn op_amp(context: &mut BuildContext) -> Result<(), Diagnostic> {
    context.instance::<NoParameters>()?;
    let current = context.unknowns.current(context.id);
    context.add(Part::Nullor {
        output: context.across(),
        input: Pair(context.terminals[2], context.terminals[3]),
        current,
    });
    Ok(())
}
