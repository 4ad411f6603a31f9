//! The view's questions: settings, guesses, columns and breakpoints.

use super::place::{Search, axis};
use super::session::{Order, Until};
use super::{NewtonView, words};
use crate::analysis::SolveSelector;
use crate::device::Unknown;
use crate::netlist::{Continuation, Damping, name_in, parse_number, spice_number};
use crate::solve::history::HistoryEdit;
use crate::solve::{Method, Settings};
use crate::tui::context::{Choice, Context, Prompt};

/// Listing more would hold up the screen. Any unknown can still be given by name.
const MOST_LISTED: usize = 5_000;

/// A setting that is a number.
struct Dial {
    name: &'static str,
    meaning: &'static str,
    allows: fn(f64) -> bool,
    set: fn(&mut Settings, f64),
}

const DIALS: [Dial; 6] = [
    Dial {
        name: "gamma",
        meaning: "the gain of log damping, from 1 to 1.5",
        allows: |value| (1.0..=1.5).contains(&value),
        set: |settings, value| settings.gamma = value,
    },
    Dial {
        name: "kappa",
        meaning: "how hard log damping compresses, from 2 to 5",
        allows: |value| (2.0..=5.0).contains(&value),
        set: |settings, value| settings.kappa = value,
    },
    Dial {
        name: "reltol",
        meaning: "the relative tolerance, between 0 and 1",
        allows: |value| value > 0.0 && value < 1.0,
        set: |settings, value| settings.reltol = value,
    },
    Dial {
        name: "abstol",
        meaning: "the tolerance in amperes, above 0",
        allows: |value| value > 0.0,
        set: |settings, value| settings.abstol = value,
    },
    Dial {
        name: "vntol",
        meaning: "the tolerance in volts, above 0",
        allows: |value| value > 0.0,
        set: |settings, value| settings.vntol = value,
    },
    Dial {
        name: "itl1",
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

fn choose<T: Copy + PartialEq + Send + 'static>(
    cx: &mut Context,
    title: &str,
    names: &'static [(&str, T)],
    present: T,
    set: fn(&mut Settings, T),
) {
    let choices = names.iter().map(|(name, _)| Choice::new(*name).chosen(*name == name_in(names, present))).collect();
    cx.pick(title, choices, move |view: &mut NewtonView, index, cx| {
        let value = names[index].1;
        view.change(move |settings| set(settings, value), cx);
    });
}

pub fn options(present: Settings, cx: &mut Context) {
    let listed = words::settings(&present);
    let choices = listed.iter().map(|(name, value)| Choice::new(*name).detail(value)).collect();
    cx.pick("Settings", choices, move |_: &mut NewtonView, index, cx| {
        let (name, value) = &listed[index];
        if let Some(dial) = DIALS.iter().find(|dial| dial.name == *name) {
            let prompt = Prompt::new(*name).hint(format!("{}; now {value}", dial.meaning));
            return cx.prompt(prompt, |view: &mut NewtonView, text, cx| {
                let (value, set) = (number(text)?, dial.set);
                if !(dial.allows)(value) {
                    return Err(format!("{} is {}", dial.name, dial.meaning));
                }
                view.change(move |settings| set(settings, value), cx);
                Ok(())
            });
        }
        match *name {
            "damping" => choose(cx, "Damping", Damping::NAMES, present.damping, |all, one| all.damping = one),
            "method" => choose(cx, "Method", Method::NAMES, present.method, |all, one| all.method = one),
            _ => {
                choose(cx, "Continuation", Continuation::NAMES, present.continuation, |all, one| all.continuation = one)
            }
        }
    });
}

/// A bare number is for the unknown named `usual`.
pub fn guess(usual: String, cx: &mut Context) {
    let prompt = Prompt::new(format!("Guess for {usual}")).hint("its value, or any others as in: out=2.5 i(v1)=1m");
    cx.prompt(prompt, move |view: &mut NewtonView, text, cx| {
        let frame = view.frame.as_ref().ok_or("the solve is not ready")?;
        if frame.newton.settings().continuation == Continuation::Source {
            return Err("source stepping starts from zero: turn it off first".into());
        }
        let joined = text.split('=').map(str::trim).collect::<Vec<_>>().join("=");
        let edit = |pair: &str| {
            let (name, value) = pair.split_once('=').unwrap_or((&usual, pair));
            match frame.circuit().find_unknown(name) {
                Some(Unknown::GROUND) => Err("ground is always 0 V".to_owned()),
                Some(unknown) => Ok(HistoryEdit::Guess(unknown, number(value)?)),
                None => Err(format!("there is no node or unknown '{name}'")),
            }
        };
        let edits: Vec<_> = joined.split_whitespace().map(edit).collect::<Result<_, _>>()?;
        edits.into_iter().for_each(|edit| view.order(Order::Edit(edit), cx));
        Ok(())
    });
}

pub fn unknowns(view: &NewtonView, cx: &mut Context) {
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
    let choices = names.iter().map(|name| Choice::new(name).chosen(view.chosen.contains(name)));
    let choices = [Choice::new("the worst").detail("whichever fail the tests")].into_iter().chain(choices).collect();
    cx.pick_several("Unknowns in the table", choices, move |view: &mut NewtonView, picked, _| {
        let named = picked.iter().map(|index| Some(names[index.checked_sub(1)?].clone()));
        view.choose_columns(named.collect::<Option<_>>().unwrap_or_default());
    });
}

/// What a line of the breakpoint picker stands for.
#[derive(Clone, Copy)]
enum Stop {
    Iteration,
    Value(usize),
    Slow(usize),
    Rejected(usize),
}

pub fn breakpoint(cx: &mut Context) {
    let Some(simulation) = &cx.snapshot.simulation else { return };
    let mut stops = vec![(Stop::Iteration, Choice::new("at an iteration").detail("of this solve"))];
    for (index, card) in simulation.analyses().iter().enumerate() {
        let Some((name, unit)) = axis(&card.analysis, simulation.circuit().netlist()) else { continue };
        let (value, run) = match unit {
            "s" => ("at a time", "of the transient".to_owned()),
            _ => ("at a sweep value", format!("of the sweep of {name}")),
        };
        let own = [
            (Stop::Value(index), value),
            (Stop::Slow(index), "at a slow solve"),
            (Stop::Rejected(index), "at a rejected step"),
        ];
        stops.extend(own.map(|(stop, label)| (stop, Choice::new(label).detail(&run))));
    }
    let (stops, choices): (Vec<_>, _) = stops.into_iter().unzip();
    cx.pick("Break", choices, move |view: &mut NewtonView, index, cx| match stops[index] {
        Stop::Iteration => cx.prompt(Prompt::new("Go to iteration"), |view: &mut NewtonView, text, cx| {
            let k = count(text)?;
            let is_made = view.frame.as_ref().is_some_and(|frame| k < frame.entries.len());
            view.order(if is_made { Order::GoTo(k) } else { Order::Run(Until::Iteration(k)) }, cx);
            Ok(())
        }),
        Stop::Value(analysis) => {
            let prompt = Prompt::new("Break at").hint("a time or sweep value, such as 1.5m");
            cx.prompt(prompt, move |view: &mut NewtonView, text, cx| {
                number(text).map(|at| break_in(view, analysis, SolveSelector::At(at), cx))
            });
        }
        Stop::Slow(analysis) => {
            let prompt = Prompt::new("Break at a slow solve").hint("the fewest iterations that count as slow");
            cx.prompt(prompt, move |view: &mut NewtonView, text, cx| {
                count(text).map(|count| break_in(view, analysis, SolveSelector::Iterations(count), cx))
            });
        }
        Stop::Rejected(analysis) => break_in(view, analysis, SolveSelector::Rejected, cx),
    });
}

/// In the `.step` run that is open, or else the first.
fn break_in(view: &mut NewtonView, analysis: usize, breakpoint: SolveSelector, cx: &mut Context) {
    let first = || cx.snapshot.simulation.as_ref()?.steps().next();
    let step = view.place().map(|place| place.search.step.clone()).or_else(first).unwrap_or_default();
    view.enter(vec![Search { analysis, step, breakpoint, from: 0 }], cx);
}

pub fn integration(cx: &mut Context) {
    const METHODS: [(&str, &str); 4] = [
        ("trap", "trapezoidal: second order, no damping"),
        ("gear", "Gear 2: second order, damps ringing"),
        ("be", "backward Euler: first order, damps most"),
        ("fe", "forward Euler: unstable at long steps"),
    ];
    let choices = METHODS.map(|(name, detail)| Choice::new(name).detail(detail)).into();
    cx.pick("Integration method", choices, |_: &mut NewtonView, index, cx| {
        let sets_only_method =
            |card: &str| METHODS.iter().any(|(name, _)| card.strip_prefix(".options method=") == Some(name));
        cx.replace_cards(sets_only_method, format!(".options method={}", METHODS[index].0));
    });
}

pub fn write_nodesets(view: &NewtonView, cx: &mut Context) {
    let Some(frame) = view.frame.as_ref().filter(|frame| frame.has_converged()) else {
        return cx.status("there is no solution to write until the solve has converged");
    };
    let (circuit, x) = (frame.circuit(), frame.newton.x());
    let line = |node| format!(".nodeset {}={}", circuit.unknown_name(Unknown(node as u32)), spice_number(x[node], 7));
    let lines: Vec<_> = (1..circuit.netlist().nodes.len()).map(line).collect();
    cx.log(format!("the solution as {}", words::counted(lines.len(), ".nodeset line")));
    cx.replace_cards(|card| card.split_whitespace().next() == Some(".nodeset"), lines.join("\n"));
}
