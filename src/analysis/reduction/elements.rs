//! Checks that a circuit's elements are of kinds that can be reduced.

use crate::circuit::Circuit;
use crate::device::{LinearTerm, Part, UnknownUnit};
use crate::netlist::{Diagnostic, ElementId, ElementKind};

/// Refuses a transmission line, which `G + s C` cannot describe. Unless the circuit is to be linearised, also refuses
/// nonlinear and active elements.
pub fn validate_elements(circuit: &Circuit, linearise: bool) -> Result<(), Diagnostic> {
    let netlist = circuit.netlist();
    let fault = |id: ElementId, what: &str| {
        Diagnostic::error(format!("`{}` is {what}", netlist.element_name(id))).at(netlist.element(id).span)
    };
    let delays = |id| circuit.parts(id).iter().any(|part| matches!(part, Part::Delayed(..)));
    if let Some(line) = netlist.element_ids().find(|&id| !circuit.delays().is_empty() && delays(id)) {
        let error = fault(line, "a pure delay, which no finite number of states describes");
        return Err(error.hint("replace it with a ladder of L and C sections"));
    }
    let mut unfit =
        netlist.element_ids().filter(|_| !linearise).filter_map(|id| Some((id, why_not_passive(circuit, id)?)));
    let Some((first, what)) = unfit.next() else { return Ok(()) };
    let others = match unfit.count() {
        0 => String::new(),
        1 => " (one more element is unfit too)".to_owned(),
        count => format!(" ({count} more elements are unfit too)"),
    };
    Err(fault(first, &format!("{what}, and only a passive linear network can be reduced{others}"))
        .hint("--linearise reduces the small-signal circuit at the operating point, with no claim of passivity"))
}

/// Why an element does not belong in a passive linear network. None if it does.
fn why_not_passive(circuit: &Circuit, id: ElementId) -> Option<&'static str> {
    let (element, parts) = (circuit.netlist().element(id), circuit.parts(id));
    // A branch's row has the opposite sign to a node's.
    let is_negative = |term: &LinearTerm| match circuit.units()[term.output.0.index()] {
        _ if term.output != term.control => false,
        UnknownUnit::Volt => term.gain < 0.0,
        UnknownUnit::Ampere => term.gain > 0.0,
    };
    let has_negative = || parts.iter().any(|part| matches!(part, Part::Static(t) | Part::Dynamic(t) if is_negative(t)));
    match element.kind {
        _ if parts.iter().any(|part| matches!(part, Part::Nonlinear(_))) => Some("nonlinear"),
        ElementKind::Coupling => element.value.filter(|k| k.abs() > 1.0).map(|_| "active, with a coupling above 1"),
        ElementKind::Resistor
        | ElementKind::Capacitor
        | ElementKind::Inductor
        | ElementKind::VoltageSource
        | ElementKind::CurrentSource => has_negative().then_some("active, with a negative value"),
        _ => Some("active"),
    }
}
