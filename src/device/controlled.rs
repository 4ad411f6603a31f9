//! Linear controlled sources and the ideal op-amp.
//!
//! ```text
//! E  v = gain v(control)      G  i = gain v(control)
//! H  v = gain i(control)      F  i = gain i(control)      op-amp  v(input) = 0
//! ```

use super::catalogue::Device;
use super::table::NoParameters;
use super::{BuildContext, Pair, Part};
use crate::netlist::{Diagnostic, Kind};

pub const BY_VOLTAGE: Device = Device {
    noun: "a controlled source",
    terminals: &["+", "-", "control+", "control-"],
    instance: &[],
    models: &[],
    build: |site| source(site, Pair(site.terminals[2], site.terminals[3]), 1.0),
};

pub const BY_CURRENT: Device = Device {
    terminals: &["+", "-"],
    build: |site| site.controlling_current().and_then(|(control, share)| source(site, control, share)),
    ..BY_VOLTAGE
};

pub const OP_AMP: Device =
    Device { noun: "an op-amp", terminals: &["out+", "out-", "in+", "in-"], build: op_amp, ..BY_VOLTAGE };

fn source(site: &mut BuildContext, control: Pair, share: f64) -> Result<(), Diagnostic> {
    site.instance::<NoParameters>()?;
    let gain = site.required_value("gain")? * share;
    if matches!(site.element.kind, Kind::Vcvs | Kind::Ccvs) {
        let branch = site.own_branch();
        site.term(branch, control, -gain);
    } else {
        site.term(site.across(), control, gain * site.multiplier());
    }
    Ok(())
}

fn op_amp(site: &mut BuildContext) -> Result<(), Diagnostic> {
    site.instance::<NoParameters>()?;
    let current = site.unknowns.current(site.id);
    site.add(Part::Nullor { output: site.across(), input: Pair(site.terminals[2], site.terminals[3]), current });
    Ok(())
}
