//! Warnings of cards, options and parameters that none of the deck's analyses has a use for.

use super::join_names;
use crate::linalg::SolverKind;
use crate::netlist::{Analysis, AnalysisKind, Diagnostic, Netlist, SweepMethod};

/// The parameters by which an element gives its own initial condition.
const INITIAL_CONDITIONS: [&str; 6] = ["ic", "icvbe", "icvce", "icvds", "icvgs", "icvbs"];
/// Model parameters that are read and have no equation here, each with what it stands for.
const UNMODELLED: [(&str, &str); 2] = [("rth0", "self-heating"), ("utra", "SPICE2's transverse field")];

pub fn check(netlist: &Netlist) -> Vec<Diagnostic> {
    let (commands, options) = (&netlist.commands, &netlist.options);
    let analyses = || commands.analyses.iter().map(|card| &card.analysis);
    // A deck that names no analysis is a circuit for those to come, and a script decides its own as it runs.
    let are_known = !commands.analyses.is_empty() && commands.script.lines.is_empty();
    let lacks = |kind| are_known && analyses().all(|analysis| analysis.kind() != kind);
    let has_transient = |with_uic| {
        analyses().any(|it| matches!(it, Analysis::Transient(spec) if spec.use_initial_conditions == with_uic))
    };
    let mut warnings = Vec::new();
    if are_known && has_transient(false) && !has_transient(true) {
        warnings.extend(element_conditions(netlist));
    }
    if let Some(span) = commands.initial_span.filter(|_| lacks(AnalysisKind::Transient)) {
        let warning = Diagnostic::warning("`.ic` has no effect, since the deck has no transient");
        warnings.push(warning.at(span).hint("`.nodeset` chooses among operating points"));
    }
    if let Some(print) = commands.prints.iter().find(|print| print.analysis.is_some_and(lacks)) {
        let card = if print.plot { ".plot" } else { ".print" };
        warnings.push(Diagnostic::warning(format!("a `{card}` card is for an analysis that the deck does not run")));
    }
    warnings.extend(unmodelled_effects(netlist));
    let solver = options.solver;
    let is_direct = matches!(solver.kind, SolverKind::Lu | SolverKind::Cholesky);
    let idle = [
        (options.kick.is_some() && !has_transient(false) && are_known, "kick", "a transient without `uic`"),
        (options.sweep == SweepMethod::ArcLength && lacks(AnalysisKind::Dc), "sweep", "a `.dc` card"),
        (is_direct && solver.preconditioner.is_some(), "precond", "an iterative `solver`"),
        (is_direct && solver.omega.is_some(), "omega", "an iterative `solver`"),
        (is_direct && solver.restart.is_some(), "restart", "an iterative `solver`"),
    ];
    for (_, name, needed) in idle.into_iter().filter(|(is_idle, ..)| *is_idle) {
        warnings.push(Diagnostic::warning(format!("the option `{name}` has no effect without {needed}")));
    }
    warnings
}

/// One warning for each of [`UNMODELLED`] that some model sets.
fn unmodelled_effects(netlist: &Netlist) -> impl Iterator<Item = Diagnostic> {
    UNMODELLED.into_iter().filter_map(|(name, effect)| {
        let mut parameters = netlist.models.iter().flat_map(|model| &model.parameters);
        let given = parameters.find(|parameter| &*parameter.name == name && parameter.value != 0.0)?;
        Some(Diagnostic::warning(format!("`{name}` has no effect: {effect} is not modelled")).at(given.span))
    })
}

/// The warning that elements have an `ic=`, for a deck whose transients all start from an operating point.
fn element_conditions(netlist: &Netlist) -> Option<Diagnostic> {
    let given = netlist.element_ids().filter_map(|id| {
        let mut parameters = netlist.element(id).detail().parameters.iter();
        Some((id, parameters.find(|parameter| INITIAL_CONDITIONS.contains(&&*parameter.name))?.span))
    });
    let (ids, spans): (Vec<_>, Vec<_>) = given.unzip();
    let names: Vec<_> = ids.into_iter().map(|id| netlist.element_name(id)).collect();
    let warning = Diagnostic::warning(format!("the `ic=` of {} has no effect without `uic`", join_names(&names)));
    Some(warning.at(*spans.first()?).hint("add `uic` to the `.tran` card, or give the value on an `.ic` card"))
}
