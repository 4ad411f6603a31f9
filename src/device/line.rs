//! The lossless transmission line. Each current enters its port's first node.
//!
//! ```text
//! va(t) - Z0 ia(t) = vb(t - td) + Z0 ib(t - td)
//! vb(t) - Z0 ib(t) = va(t - td) + Z0 ia(t - td)
//! ```

use super::catalogue::Device;
use super::table::{Table, parameters};
use super::{BuildContext, Pair, Part, Term, Unit};
use crate::netlist::Diagnostic;

pub const DEVICE: Device = Device {
    noun: "a transmission line",
    terminals: &["a+", "a-", "b+", "b-"],
    instance: Instance::ENTRIES,
    models: &[],
    build,
};

parameters! {
    Instance ignoring ["rel", "abs"] {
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

fn build(site: &mut BuildContext) -> Result<(), Diagnostic> {
    let card = site.instance::<Instance>()?;
    let impedance = card.z0.ok_or_else(|| site.error("no impedance is given").hint("add `z0=50`"))? / site.multiplier();
    let delay = card.td.unwrap_or(card.nl / card.f);
    let a = (site.across(), site.unknowns.internal("i1", Unit::Ampere));
    let b = (Pair(site.terminals[2], site.terminals[3]), site.unknowns.internal("i2", Unit::Ampere));

    for ((across, current), (far_across, far_current), volts, amperes) in
        [(a, b, card.v1, card.i1), (b, a, card.v2, card.i2)]
    {
        let output = current.alone();
        site.add(Part::Branch { across, current });
        site.term(output, output, -impedance);
        site.add(Part::Delayed(Term { output, control: far_across, gain: -1.0 }, delay));
        site.add(Part::Delayed(Term { output, control: far_current.alone(), gain: -impedance }, delay));
        site.initial(across, volts);
        site.initial(output, amperes);
    }
    Ok(())
}
