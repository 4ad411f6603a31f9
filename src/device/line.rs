//! The lossless transmission line, by Branin's method of characteristics. Each current enters its port's first node.
//!
//! ```text
//! va(t) - Z0 ia(t) = vb(t - td) + Z0 ib(t - td)
//! vb(t) - Z0 ib(t) = va(t - td) + Z0 ia(t - td)
//! ```

use super::registry::Device;
use super::table::{ParameterSet, parameters};
use super::{BuildContext, LinearTerm, Pair, Part, UnknownUnit};
use crate::netlist::{CardForm, Diagnostic, Terminal};

pub const DEVICE: Device = Device { instance_table: LineInstance::table, ..Device::new(FORM, build) };

const FORM: CardForm = CardForm {
    terminals: &[
        Terminal::new("a+", &["p"]),
        Terminal::new("a-", &["n"]),
        Terminal::new("b+", &[]),
        Terminal::new("b-", &[]),
    ],
    ports: &[(0, 1), (2, 3)],
    ..CardForm::new('t', "a transmission line", "Tname a+ a- b+ b- Z0=ohms TD=seconds")
};

parameters! {
    LineInstance ignoring ["rel", "abs"] {
        z0 | zo, "Ω", Positive, "characteristic impedance";
        td, "s", Positive, "delay; nl / f if omitted";
        f = 1e9, "Hz", Positive, "frequency at which the length is nl";
        nl = 0.25, "", Positive, "length in wavelengths";
        v1 | ic, "V", Choice, "initial voltage of the first port under uic";
        i1 | ic2, "A", Choice, "initial current of the first port";
        v2 | ic3, "V", Choice, "initial voltage of the second port";
        i2 | ic4, "A", Choice, "initial current of the second port";
    }
}

fn build(context: &mut BuildContext) -> Result<(), Diagnostic> {
    let card = context.instance::<LineInstance>()?;
    let impedance =
        card.z0.ok_or_else(|| context.error("no impedance is given").hint("add `z0=50`"))? / context.multiplier();
    let delay = card.td.unwrap_or(card.nl / card.f);
    let a = (context.across(), context.unknowns.internal("i1", UnknownUnit::Ampere));
    let b = (Pair(context.terminals[2], context.terminals[3]), context.unknowns.internal("i2", UnknownUnit::Ampere));

    for ((across, current), (far_across, far_current), volts, amperes) in
        [(a, b, card.v1, card.i1), (b, a, card.v2, card.i2)]
    {
        let output = current.alone();
        context.add(Part::Branch { across, current });
        context.static_term(output, output, -impedance);
        context.add(Part::Delayed(LinearTerm { output, control: far_across, gain: -1.0 }, delay));
        context.add(Part::Delayed(LinearTerm { output, control: far_current.alone(), gain: -impedance }, delay));
        context.initial_condition(across, volts);
        context.initial_condition(output, amperes);
    }
    Ok(())
}
