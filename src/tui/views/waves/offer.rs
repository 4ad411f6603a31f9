//! Suggests an analysis card for a deck that has no transient and no DC sweep.

use crate::netlist::{ElementKind, Netlist, TransientFunction, TransientFunctionKind, spice_number};
use crate::tui::chart::AnalysisSuggestion;

/// A stop time that shows a waveform's behaviour: a few periods, or a little past its last change.
fn duration(shape: &TransientFunction) -> Option<f64> {
    let argument = |at: usize| shape.arguments.get(at).copied().filter(|&value| value > 0.0);
    match shape.kind {
        TransientFunctionKind::Sin => argument(2).map(|hertz| 5.0 / hertz),
        TransientFunctionKind::Pulse => argument(6).or(argument(5)).map(|period| 3.0 * period),
        TransientFunctionKind::Pwl => argument(shape.arguments.len().checked_sub(2)?).map(|last| 1.2 * last),
        TransientFunctionKind::Exp => Some(argument(4)? + 5.0 * argument(5)?),
        TransientFunctionKind::Sffm | TransientFunctionKind::Am => None,
    }
}

/// A transient if some source varies in time, and otherwise a sweep of the first source.
pub fn offer(netlist: &Netlist) -> AnalysisSuggestion {
    let number = |value: f64| spice_number(value, 3);
    let is_source = |kind| matches!(kind, ElementKind::VoltageSource | ElementKind::CurrentSource);
    let sources = netlist.element_ids().filter(|&id| is_source(netlist.element(id).kind)).take(100);
    let shapes: Vec<_> =
        sources.clone().filter_map(|id| netlist.element(id).detail().signal.as_ref()?.shape.as_ref()).collect();
    let card = match sources.clone().next().filter(|_| shapes.is_empty()) {
        Some(source) => {
            let top = netlist.element(source).value.filter(|&value| value != 0.0).map_or(1.0, |value| 2.0 * value);
            format!(".dc {} 0 {} {}", netlist.element_name(source), number(top), number(top / 100.0))
        }
        None => {
            let stop = shapes.into_iter().filter_map(duration).reduce(f64::max).unwrap_or(1e-3);
            format!(".tran {} {}", number(stop / 500.0), number(stop))
        }
    };
    AnalysisSuggestion {
        lacking: "transient or DC sweep",
        card,
        forms: &[".tran STEP STOP", ".dc SOURCE FROM TO STEP"],
    }
}
