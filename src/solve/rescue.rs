//! The search for a rescue: after a solve has failed, a change of settings under which it converges.
//!
//! The candidates all use Newton's method. They are each other damping, and each continuation with the failed
//! solve's damping or with junction damping: twelve at most. They are tried from the smallest change to the
//! largest, and the first that converges is the answer. So a rescue is never a guess: it has been run.
//!
//! After a slow success, the same candidates are searched for the quickest way to the same solution.

use super::search::is_same_solution;
use super::{Method, Newton, Outcome, Settings};
use crate::circuit::join_names;
use crate::linalg::Cancel;
use crate::netlist::{Continuation, Damping, Diagnostic, name_in};

/// Each with its name in a sentence.
const CONTINUATIONS: [(Continuation, &str); 4] = [
    (Continuation::Gmin, "gmin stepping"),
    (Continuation::Source, "source stepping"),
    (Continuation::PseudoTransient, "a pseudo-transient"),
    (Continuation::ArcLength, "arc length"),
];
/// The most iterations that one candidate gets, however high `itl1` has been set.
const MOST_ITERATIONS: usize = 5_000;
/// Where the search holds up an error message, a candidate's iterations times the matrix's entries stay within this.
const MOST_WORK: usize = 2_000_000;
/// If that leaves fewer iterations than this, there is no search.
const FEWEST_ITERATIONS: usize = 10;
/// A solve that takes this many iterations is slow.
const SLOW_ITERATIONS: usize = 50;

/// Settings under which a failed solve was seen to converge, or a slow one to converge sooner.
#[derive(Clone, Copy, Debug)]
pub struct Rescue {
    /// Those of the solve that failed or was slow.
    pub failed: Settings,
    pub settings: Settings,
    /// Whether it ran from iteration 0. Otherwise it went on from the iterate at which the solve failed.
    pub from_start: bool,
    /// The iterations that it took from there.
    pub iterations: usize,
}

impl Rescue {
    /// For a solve that can be resumed. Each candidate goes on from the `failed` iterate, and then from `start`.
    pub fn find_by_resuming(failed: &Newton, start: &Newton, cancel: &Cancel) -> Option<Self> {
        candidates(failed).into_iter().take_while(|_| !cancel.is_raised()).find_map(|settings| {
            [(failed, false), (start, true)].into_iter().find_map(|(from, from_start)| {
                let mut newton = from.clone();
                newton.set_settings(settings);
                let iterations = iterations_to_converge(&mut newton, MOST_ITERATIONS, cancel)?;
                Some(Self { failed: failed.settings(), settings, from_start, iterations })
            })
        })
    }

    /// For a solve that can only be run again, as in a batch run. `restart` makes it anew with other settings.
    /// The larger the circuit, the fewer iterations each candidate gets.
    pub fn find_by_restarting(failed: &Newton, restart: impl Fn(Settings) -> Newton, cancel: &Cancel) -> Option<Self> {
        let limit = MOST_ITERATIONS.min(MOST_WORK / failed.circuit().pattern().slot_count());
        let may_go_on = |_: &Settings| limit >= FEWEST_ITERATIONS && !cancel.is_raised();
        candidates(failed).into_iter().take_while(may_go_on).find_map(|settings| {
            let iterations = iterations_to_converge(&mut restart(settings), limit, cancel)?;
            Some(Self { failed: failed.settings(), settings, from_start: true, iterations })
        })
    }

    /// For a slow solve: the settings that reach the same solution soonest from `restart`, if they save a third.
    pub fn find_quicker(solved: &Newton, restart: impl Fn(Settings) -> Newton, cancel: &Cancel) -> Option<Self> {
        let (mut limit, mut best) =
            ((2 * solved.k() / 3).min(MOST_WORK / solved.circuit().pattern().slot_count()), None);
        for settings in alternatives(solved.settings()).into_iter().filter(|_| was_slow(solved) && !cancel.is_raised())
        {
            let mut newton = restart(settings);
            if let Some(iterations) = iterations_to_converge(&mut newton, limit, cancel)
                && is_same_solution(&newton, solved.x())
            {
                (limit, best) =
                    (iterations - 1, Some(Self { failed: solved.settings(), settings, from_start: true, iterations }));
            }
        }
        best
    }

    /// `log damping with gmin stepping converges in 7 iterations`
    pub fn summary(&self) -> String {
        let (from, to) = (self.failed, self.settings);
        let continuation = CONTINUATIONS.iter().find(|(it, _)| *it == to.continuation && *it != from.continuation);
        let changes = [
            (from.method != to.method).then(|| "Newton's method".to_owned()),
            (from.damping != to.damping).then(|| match to.damping {
                Damping::None => "no damping".to_owned(),
                damping => format!("{} damping", name_in(Damping::NAMES, damping)),
            }),
            continuation.map(|(_, name)| (*name).to_owned()),
        ];
        let changes: Vec<_> = changes.into_iter().flatten().collect();
        let plural = if self.iterations == 1 { "" } else { "s" };
        format!("{} converges in {} iteration{plural}", changes.join(" with "), self.iterations)
    }

    /// The name and new value of each setting that changes, such as `("damping", "log")`.
    fn changes(&self) -> impl Iterator<Item = (&'static str, &'static str)> {
        let (old, new) = (strategy_names(self.failed), strategy_names(self.settings));
        new.into_iter().filter(move |setting| !old.contains(setting))
    }

    /// The summary, with the `.options` card that brings it about.
    pub fn advice_as_options(&self) -> String {
        let options: Vec<_> = self.changes().map(|(name, value)| format!("{name}={value}")).collect();
        format!("{}: use `.options {}`", self.summary(), options.join(" "))
    }

    /// The summary, with the flags of `cirtui newton` that bring it about.
    pub fn advice_as_flags(&self) -> String {
        let flags: Vec<_> = self.changes().map(|(name, value)| format!("--{name} {value}")).collect();
        format!("{}: use `{}`", self.summary(), flags.join(" "))
    }
}

/// The error for a failed operating point, or None if it has not failed. A rescue's `advice` replaces the
/// diagnosis's general suggestion.
pub fn operating_point_error(failed: &Newton, advice: Option<String>) -> Option<Diagnostic> {
    let mut diagnosis = failed.diagnosis()?;
    diagnosis.advice = advice.unwrap_or(diagnosis.advice);
    Some(diagnosis.report(failed.circuit(), "the operating point"))
}

/// Whether a solve has converged, but only after many iterations.
pub fn was_slow(newton: &Newton) -> bool {
    newton.outcome() == Some(Outcome::Converged) && newton.k() >= SLOW_ITERATIONS
}

/// Where the iterations went, if they went to more than one strategy: `100 in plain Newton and 103 in gmin stepping`.
pub fn describe_effort(newton: &Newton) -> Option<String> {
    let parts: Vec<_> = newton.effort().into_iter().map(|(it, count)| format!("{count} in {}", it.name())).collect();
    (parts.len() > 1).then(|| join_names(&parts))
}

fn strategy_names(settings: Settings) -> [(&'static str, &'static str); 3] {
    [
        ("method", name_in(Method::NAMES, settings.method)),
        ("damping", name_in(Damping::NAMES, settings.damping)),
        ("continuation", name_in(Continuation::NAMES, settings.continuation)),
    ]
}

/// Runs `newton` for at most `limit` more iterations, and within its own bound if it has one.
fn iterations_to_converge(newton: &mut Newton, limit: usize, cancel: &Cancel) -> Option<usize> {
    newton.set_cancel(cancel.clone());
    let count = (1..=limit).find(|_| cancel.is_raised() || newton.step().is_some())?;
    (newton.outcome() == Some(Outcome::Converged)).then_some(count)
}

/// The settings to try, nearest first. None if the solve has not failed, or if the linear solver is at fault, which
/// no other strategy would mend.
fn candidates(failed: &Newton) -> Vec<Settings> {
    if matches!(failed.outcome(), None | Some(Outcome::Converged)) || failed.solver_gave_up() {
        return Vec::new();
    }
    alternatives(failed.settings())
}

fn alternatives(failed: Settings) -> Vec<Settings> {
    let newton = Settings { method: Method::Newton, ..failed };
    let mut all = Vec::from_iter(Damping::NAMES.iter().map(|&(_, damping)| Settings { damping, ..newton }));
    let continued = |damping| CONTINUATIONS.map(|(continuation, _)| Settings { damping, continuation, ..newton });
    for settings in continued(failed.damping).into_iter().chain(continued(Damping::Junction)) {
        if !all.contains(&settings) {
            all.push(settings);
        }
    }
    all.retain(|&settings| settings != failed);
    all.sort_by_key(|&settings| distance(failed, settings));
    all
}

/// Another continuation counts 1, and so does each step round none, junction, log, backtrack.
fn distance(from: Settings, to: Settings) -> usize {
    let dampings = Damping::NAMES.iter().map(|&(_, damping)| damping).cycle();
    let steps = dampings.skip_while(|&it| it != from.damping).take_while(|&it| it != to.damping).count();
    steps + usize::from(from.continuation != to.continuation)
}
