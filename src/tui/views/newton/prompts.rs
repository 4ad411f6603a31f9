//! The Newton view's prompts and pickers: settings, guesses, table columns, breakpoints and the integration method.

use super::labels::SettingId;
use super::location::{SolveSearch, axis};
use super::session::{RunUntil, SessionRequest};
use super::{NewtonView, labels};
use crate::analysis::SolveSelector;
use crate::device::Unknown;
use crate::netlist::{Analysis, Continuation, Damping, name_in, parse_number};
use crate::solve::history::HistoryEdit;
use crate::solve::{Method, Settings};
use crate::tui::context::{PickerChoice, Prompt, ViewContext};

/// The most unknowns that a picker lists. A larger circuit gets a prompt for names, since a list would be slow.
const MOST_LISTED: usize = 5_000;

/// A setting that is a number.
struct NumericSetting {
    id: SettingId,
    /// Shown as the prompt's hint, and as the error if a value is refused.
    meaning: &'static str,
    allows: fn(f64) -> bool,
    set: fn(&mut Settings, f64),
}

const NUMERIC_SETTINGS: [NumericSetting; 6] = [
    NumericSetting {
        id: SettingId::Gamma,
        meaning: "the gain of log damping, from 1 to 1.5",
        allows: |value| (1.0..=1.5).contains(&value),
        set: |settings, value| settings.gamma = value,
    },
    NumericSetting {
        id: SettingId::Kappa,
        meaning: "how hard log damping compresses, from 2 to 5",
        allows: |value| (2.0..=5.0).contains(&value),
        set: |settings, value| settings.kappa = value,
    },
    NumericSetting {
        id: SettingId::Reltol,
        meaning: "the relative tolerance, between 0 and 1",
        allows: |value| value > 0.0 && value < 1.0,
        set: |settings, value| settings.reltol = value,
    },
    NumericSetting {
        id: SettingId::Abstol,
        meaning: "the tolerance in amperes, above 0",
        allows: |value| value > 0.0,
        set: |settings, value| settings.abstol = value,
    },
    NumericSetting {
        id: SettingId::Vntol,
        meaning: "the tolerance in volts, above 0",
        allows: |value| value > 0.0,
        set: |settings, value| settings.vntol = value,
    },
    NumericSetting {
        id: SettingId::Itl1,
        meaning: "the iterations that plain Newton gets, 1 or more",
        allows: is_count,
        set: |settings, value| settings.patience = value as usize,
    },
];

fn is_count(value: f64) -> bool {
    value >= 1.0 && value.fract() == 0.0
}

fn number(text: &str) -> Result<f64, String> {
    parse_number(text).filter(|value| value.is_finite()).ok_or_else(|| format!("'{text}' is not a number"))
}

fn count(text: &str) -> Result<usize, String> {
    let value = number(text)?;
    if is_count(value) { Ok(value as usize) } else { Err("give a whole number, 1 or more".into()) }
}

/// Opens a picker for a setting whose values are listed in `names`.
fn choose<T: Copy + PartialEq + Send + 'static>(
    cx: &mut ViewContext,
    title: &str,
    names: &'static [(&str, T)],
    present: T,
    set: fn(&mut Settings, T),
) {
    let choices =
        names.iter().map(|(name, _)| PickerChoice::new(*name).chosen(*name == name_in(names, present))).collect();
    cx.pick(title, choices, move |view: &mut NewtonView, index, cx| {
        let value = names[index].1;
        view.change(move |settings| set(settings, value), cx);
    });
}

/// Opens a picker of the settings, and then asks for the new value of the one picked.
pub fn options(present: Settings, cx: &mut ViewContext) {
    let listed = labels::settings(&present);
    let choices = listed.iter().map(|(id, value)| PickerChoice::new(id.name()).detail(value)).collect();
    cx.pick("Settings", choices, move |_: &mut NewtonView, index, cx| {
        let (id, value) = &listed[index];
        if let Some(setting) = NUMERIC_SETTINGS.iter().find(|setting| setting.id == *id) {
            let prompt = Prompt::new(id.name()).hint(format!("{}; now {value}", setting.meaning));
            return cx.prompt(prompt, |view: &mut NewtonView, text, cx| {
                let (value, set) = (number(text)?, setting.set);
                if !(setting.allows)(value) {
                    return Err(format!("{} is {}", setting.id.name(), setting.meaning));
                }
                view.change(move |settings| set(settings, value), cx);
                Ok(())
            });
        }
        match id {
            SettingId::Damping => choose(cx, "Damping", Damping::NAMES, present.damping, |all, one| all.damping = one),
            SettingId::Method => choose(cx, "Method", Method::NAMES, present.method, |all, one| all.method = one),
            _ => {
                choose(cx, "Continuation", Continuation::NAMES, present.continuation, |all, one| all.continuation = one)
            }
        }
    });
}

/// Asks for `name=value` pairs to put into the present iterate. A bare number is for the unknown `default_name`.
pub fn guess(default_name: String, cx: &mut ViewContext) {
    let prompt =
        Prompt::new(format!("Guess for {default_name}")).hint("its value, or any others as in: out=2.5 i(v1)=1m");
    cx.prompt(prompt, move |view: &mut NewtonView, text, cx| {
        let frame = view.frame.as_ref().ok_or("the solve is not ready")?;
        if frame.newton.settings().continuation == Continuation::Source {
            return Err("source stepping starts from zero: turn it off first".into());
        }
        let joined = text.split('=').map(str::trim).collect::<Vec<_>>().join("=");
        let edit = |pair: &str| {
            let (name, value) = pair.split_once('=').unwrap_or((&default_name, pair));
            match frame.circuit().find_unknown(name) {
                Some(Unknown::GROUND) => Err("ground is always 0 V".to_owned()),
                Some(unknown) => Ok(HistoryEdit::Guess(unknown, number(value)?)),
                None => Err(format!("there is no node or unknown '{name}'")),
            }
        };
        let edits: Vec<_> = joined.split_whitespace().map(edit).collect::<Result<_, _>>()?;
        edits.into_iter().for_each(|edit| view.request(SessionRequest::Edit(edit), cx));
        Ok(())
    });
}

/// Asks which unknowns the iteration table shows.
pub fn unknowns(view: &NewtonView, cx: &mut ViewContext) {
    let Some(circuit) = view.frame.as_ref().map(|frame| frame.circuit()) else { return };
    if circuit.size() > MOST_LISTED {
        let prompt = Prompt::new("Unknowns").text(view.chosen.join(" ")).hint("names, or nothing to follow the worst");
        return cx.prompt(prompt, |view: &mut NewtonView, text, _| {
            let names: Vec<_> = text.split_whitespace().map(str::to_owned).collect();
            let is_known = |name: &&String| view.frame.iter().any(|frame| frame.circuit().find_unknown(name).is_some());
            if let Some(name) = names.iter().find(|name| !is_known(name)) {
                return Err(format!("there is no node or unknown '{name}'"));
            }
            view.choose_columns(names);
            Ok(())
        });
    }
    let names: Vec<_> = (1..circuit.size() as u32).map(|index| circuit.unknown_name(Unknown(index))).collect();
    let choices = names.iter().map(|name| PickerChoice::new(name).chosen(view.chosen.contains(name)));
    let choices =
        [PickerChoice::new("the worst").detail("whichever fail the tests")].into_iter().chain(choices).collect();
    cx.pick_several("Unknowns in the table", choices, move |view: &mut NewtonView, picked, _| {
        let named = picked.iter().map(|index| Some(names[index.checked_sub(1)?].clone()));
        view.choose_columns(named.collect::<Option<_>>().unwrap_or_default());
    });
}

/// The kinds of breakpoint in the picker. The number is the index of the analysis to break in.
#[derive(Clone, Copy)]
enum BreakpointKind {
    Iteration,
    Value(usize),
    Slow(usize),
    Rejected(usize),
}

pub fn breakpoint(cx: &mut ViewContext) {
    let Some(simulation) = &cx.snapshot.simulation else { return };
    let mut kinds = vec![(BreakpointKind::Iteration, PickerChoice::new("at an iteration").detail("of this solve"))];
    for (index, card) in simulation.analyses().iter().enumerate() {
        let Some((name, _)) = axis(&card.analysis, simulation.circuit().netlist()) else { continue };
        let (value, run) = match card.analysis {
            Analysis::Transient(_) => ("at a time", "of the transient".to_owned()),
            _ => ("at a sweep value", format!("of the sweep of {name}")),
        };
        let own = [
            (BreakpointKind::Value(index), value),
            (BreakpointKind::Slow(index), "at a slow solve"),
            (BreakpointKind::Rejected(index), "at a rejected step"),
        ];
        kinds.extend(own.map(|(stop, label)| (stop, PickerChoice::new(label).detail(&run))));
    }
    let (kinds, choices): (Vec<_>, _) = kinds.into_iter().unzip();
    cx.pick("Break", choices, move |view: &mut NewtonView, index, cx| match kinds[index] {
        BreakpointKind::Iteration => cx.prompt(Prompt::new("Go to iteration"), |view: &mut NewtonView, text, cx| {
            let k = count(text)?;
            let is_made = view.frame.as_ref().is_some_and(|frame| k < frame.entries.len());
            view.request(
                if is_made { SessionRequest::GoTo(k) } else { SessionRequest::Run(RunUntil::Iteration(k)) },
                cx,
            );
            Ok(())
        }),
        BreakpointKind::Value(analysis) => {
            let prompt = Prompt::new("Break at").hint("a time or sweep value, such as 1.5m");
            cx.prompt(prompt, move |view: &mut NewtonView, text, cx| {
                number(text).map(|at| break_in(view, analysis, SolveSelector::At(at), cx))
            });
        }
        BreakpointKind::Slow(analysis) => {
            let prompt = Prompt::new("Break at a slow solve").hint("the fewest iterations that count as slow");
            cx.prompt(prompt, move |view: &mut NewtonView, text, cx| {
                count(text).map(|count| break_in(view, analysis, SolveSelector::Iterations(count), cx))
            });
        }
        BreakpointKind::Rejected(analysis) => break_in(view, analysis, SolveSelector::Rejected, cx),
    });
}

/// Opens the solve that `breakpoint` selects, in the `.step` run that is open, or else in the first.
fn break_in(view: &mut NewtonView, analysis: usize, breakpoint: SolveSelector, cx: &mut ViewContext) {
    let first = || cx.snapshot.simulation.as_ref()?.steps().next();
    let step = view.location().map(|location| location.search.step.clone()).or_else(first).unwrap_or_default();
    // Of a script's runs of this analysis, take the one that is open, or else the first.
    let open = view.location().map(|location| location.search.clone());
    let runs = cx.snapshot.results.scripted.iter().filter_map(|run| SolveSearch::in_run(cx.snapshot, run));
    let scripted = open.into_iter().chain(runs).find(|search| search.analysis == analysis).and_then(|it| it.scripted);
    view.enter(vec![SolveSearch { analysis, scripted, step, breakpoint, from: 0 }], cx);
}

/// Asks for an integration method, and writes it into the deck as an `.options` card.
pub fn integration(cx: &mut ViewContext) {
    const METHODS: [(&str, &str); 4] = [
        ("trap", "trapezoidal: second order, no damping"),
        ("gear", "Gear 2: second order, damps ringing"),
        ("be", "backward Euler: first order, damps most"),
        ("fe", "forward Euler: unstable at long steps"),
    ];
    let choices = METHODS.map(|(name, detail)| PickerChoice::new(name).detail(detail)).into();
    cx.pick("Integration method", choices, |_: &mut NewtonView, index, cx| {
        let sets_only_method =
            |card: &str| METHODS.iter().any(|(name, _)| card.strip_prefix(".options method=") == Some(name));
        cx.replace_cards(sets_only_method, format!(".options method={}", METHODS[index].0));
    });
}
