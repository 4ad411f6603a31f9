//! After a failure, finds a change that does converge, by trying each on a copy of the solve.

use super::words;
use crate::analysis::Cancel;
use crate::netlist::{Continuation, Damping, name_in};
use crate::solve::{Method, Newton, Outcome, Settings};
use crate::tui::snapshot::Snapshot;

/// Each with the id of the action that turns it on, and its name.
const CONTINUATIONS: [(Continuation, &str, &str); 3] = [
    (Continuation::Gmin, "gmin", "gmin stepping"),
    (Continuation::Source, "source", "source stepping"),
    (Continuation::PseudoTransient, "pseudo_transient", "a pseudo-transient"),
];

#[derive(Clone, Copy, Debug)]
pub struct Rescue {
    settings: Settings,
    /// Whether it works only after a reset.
    from_start: bool,
    iterations: usize,
}

pub fn next_damping(damping: Damping) -> Damping {
    let mut all = Damping::NAMES.iter().map(|&(_, damping)| damping).cycle();
    all.find(|&other| other == damping).and_then(|_| all.next()).unwrap_or(damping)
}

/// The actions that lead from one set of settings to the other, and the names of what they turn on.
fn changes(from: Settings, to: Settings) -> (Vec<&'static str>, Vec<String>) {
    let (mut actions, mut names) = (Vec::new(), Vec::new());
    if from.method != to.method {
        actions.push("method");
        names.push("Newton's method".to_owned());
    }
    if from.damping != to.damping {
        let round = std::iter::successors(Some(from.damping), |&damping| Some(next_damping(damping)));
        actions.extend(round.take_while(|&damping| damping != to.damping).map(|_| "damping"));
        names.push(format!("{} damping", name_in(Damping::NAMES, to.damping)));
    }
    for (continuation, action, name) in CONTINUATIONS {
        if continuation == to.continuation && continuation != from.continuation {
            actions.push(action);
            names.push(name.to_owned());
        }
    }
    (actions, names)
}

/// Those that take the fewest keys come first.
fn candidates(failed: Settings) -> Vec<Settings> {
    let newton = Settings { method: Method::Newton, ..failed };
    let mut all = Vec::from_iter(Damping::NAMES.iter().map(|&(_, damping)| Settings { damping, ..newton }));
    let aided = |damping| CONTINUATIONS.map(|(continuation, ..)| Settings { damping, continuation, ..newton });
    let others = aided(failed.damping).into_iter().chain(aided(Damping::Junction));
    for settings in others {
        if !all.contains(&settings) {
            all.push(settings);
        }
    }
    all.retain(|&settings| settings != failed);
    all.sort_by_key(|&settings| changes(failed, settings).0.len());
    all
}

pub fn find(failed: &Newton, start: &Newton, cancel: &Cancel) -> Option<Rescue> {
    let attempt = |settings: Settings, from_start: bool| {
        let from = if from_start { start } else { failed };
        let mut newton = (!cancel.is_raised()).then(|| from.clone())?;
        newton.set_cancel(cancel.clone());
        // A person may have allowed any number of iterations, and is waiting.
        newton.set_settings(Settings { max_iterations: Some(from.k() + 5_000), ..settings });
        let converges = newton.run(cancel) == Some(Outcome::Converged);
        converges.then(|| Rescue { settings, from_start, iterations: newton.k() - from.k() })
    };
    let candidates = if failed.solver_gave_up() { Vec::new() } else { candidates(failed.settings()) };
    candidates.into_iter().find_map(|settings| attempt(settings, false).or_else(|| attempt(settings, true)))
}

impl Rescue {
    /// `Press d d c: log damping converges in 7 iterations.`
    pub fn advice(&self, failed: Settings, snapshot: &Snapshot) -> String {
        let (mut actions, names) = changes(failed, self.settings);
        actions.extend(self.from_start.then_some("reset"));
        let keys: Vec<_> = actions.iter().chain(&["continue"]).map(|action| words::key(snapshot, action)).collect();
        let iterations = words::counted(self.iterations, "iteration");
        format!("Press {}: {} converges in {iterations}.", keys.join(" "), names.join(" with "))
    }
}
