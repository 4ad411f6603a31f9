//! The text below the iteration table: where the solve stands, and which key to press next.

use ratatui::text::{Line, Span};

use super::frame::{FailedTests, SolveFrame};
use super::labels::{self, counted, key, wrap_with_keys};
use super::{blame, cards, has_transient, rescue};
use crate::analysis::Completion;
use crate::device::Unknown;
use crate::solve::{Outcome, Rescue, Strategy, was_slow};
use crate::tui::snapshot::Snapshot;
use crate::tui::widgets::shorten;

/// The diagnosis and advice after a failure, the solution after convergence, or else what still fails.
pub fn lines(
    frame: &SolveFrame,
    columns: &[Unknown],
    rescue: Option<Rescue>,
    width: u16,
    snapshot: &Snapshot,
) -> Vec<Line<'static>> {
    let theme = &snapshot.theme;
    let mut paragraphs = match &frame.diagnosis {
        Some(diagnosis) => {
            let advice = match rescue {
                Some(rescue) => rescue::advice(&rescue, snapshot),
                None => sentence(&diagnosis.advice.replace('`', "")),
            };
            vec![(sentence(&diagnosis.sentence), theme.error), (advice, theme.text)]
        }
        None if frame.has_converged() => {
            vec![(success(frame), theme.good), (solution(frame, columns, width), theme.text)]
        }
        None => {
            let standing = shorten(&failures(frame), width.into());
            vec![(standing, theme.text), (next_action(frame, snapshot), theme.dim)]
        }
    };
    if let Some(instability) = &frame.instability {
        let offer = match instability.hertz {
            Some(_) if has_transient(snapshot) => format!(" {} kicks the transient off it.", key(snapshot, "kick")),
            Some(_) => String::new(),
            None => format!(" {} looks for others.", key(snapshot, "all")),
        };
        paragraphs.push((format!("This point {}.{offer}", instability.describe(frame.circuit())), theme.warning));
    }
    if cards::settings_to_keep(frame, None).is_some() {
        let keep = key(snapshot, "keep");
        paragraphs.push(match snapshot.results.completion {
            Some(Completion::Failed) => {
                (format!("The run failed with the deck's settings. {keep} keeps these."), theme.warning)
            }
            _ => (format!("{keep} keeps these settings for the analyses."), theme.dim),
        });
    }
    if was_slow(&frame.newton) {
        let quicker = quicker_way(frame, rescue, snapshot).unwrap_or_default();
        paragraphs.push((format!("{} shows where the iterations went. {quicker}", key(snapshot, "why")), theme.text));
    }
    paragraphs.iter().flat_map(|(text, style)| wrap_with_keys(text, width, *style, snapshot)).collect()
}

/// After a slow success, the quicker way that has been found.
pub fn quicker_way(frame: &SolveFrame, quicker: Option<Rescue>, snapshot: &Snapshot) -> Option<String> {
    let quicker = quicker.filter(|_| frame.has_converged())?;
    Some(format!("{} {} keeps that.", sentence(&quicker.summary()), key(snapshot, "keep")))
}

/// One line, for a page that hides the table.
pub fn brief(frame: &SolveFrame, snapshot: &Snapshot) -> Line<'static> {
    let (now, theme) = (&frame.now, &snapshot.theme);
    let state = match frame.newton.outcome() {
        Some(Outcome::Converged) => Span::styled("converged", theme.good),
        Some(outcome) => Span::styled(labels::outcome(outcome), theme.error),
        None if now.k == 0 => Span::raw("start"),
        None => Span::raw(labels::homotopy(now).unwrap_or_else(|| now.damped.to_string())),
    };
    Line::from(vec![Span::styled(format!("k={}  residual {}  ", now.k, labels::norm(now.residual)), theme.dim), state])
}

/// Adds a capital and a full stop. A leading name such as `v(out)` keeps its case.
fn sentence(text: &str) -> String {
    let starts_with_word = text.split(' ').next().is_some_and(|word| word.chars().all(|c| c.is_ascii_alphabetic()));
    let (first, rest) = text.split_at(usize::from(starts_with_word && !text.is_empty()));
    format!("{}{rest}.", first.to_uppercase())
}

fn success(frame: &SolveFrame) -> String {
    let strategy = if frame.now.strategy == Strategy::Plain {
        String::new()
    } else {
        format!(" by {}", frame.now.strategy.name())
    };
    let mut text = format!("converged{strategy} in {}", counted(frame.now.k, "iteration"));
    if frame.is_as_run() && frame.location.as_ref().is_some_and(|location| !location.record.accepted) {
        text += ", but the run rejected the step as too long";
    }
    text
}

/// `v(a) = 1.000 V, v(b) = 2.000 V`, with as many values as fit on a line.
fn solution(frame: &SolveFrame, columns: &[Unknown], width: u16) -> String {
    let mut line = String::new();
    for &unknown in columns {
        let value = labels::assignment(frame.circuit(), unknown, frame.newton.x()[unknown.index()]);
        if line.is_empty() {
            line = value;
        } else if line.len() + value.len() + 2 <= width.into() {
            line = format!("{line}, {value}");
        }
    }
    line
}

/// `residual fails at v(2) (d1), step at v(2) +3`
fn failures(frame: &SolveFrame) -> String {
    let worst_name = |failing: &FailedTests| {
        let name = frame.circuit().unknown_name(failing.worst.first()?.unknown);
        Some(if failing.count > 1 { format!("{name} +{}", failing.count - 1) } else { name })
    };
    let device = blame::culprit(frame).filter(|id| frame.features.devices.binary_search(id).is_ok());
    let culprit = device.map(|id| format!(" ({})", frame.circuit().netlist().element_label(id)));
    match (worst_name(&frame.residuals), worst_name(&frame.steps), culprit.unwrap_or_default()) {
        (Some(residual), Some(step), culprit) => format!("residual fails at {residual}{culprit}, step at {step}"),
        (Some(residual), None, culprit) => format!("residual fails at {residual}{culprit}"),
        (None, Some(step), _) => format!("residual passes, step fails at {step}"),
        (None, None, _) if frame.now.k == 0 => "residual passes, and a step must confirm it".into(),
        (None, None, _) => "residual and step pass".into(),
    }
}

/// What the last iteration did, or what the next key will do.
fn next_action(frame: &SolveFrame, snapshot: &Snapshot) -> String {
    let (now, key) = (&frame.now, |action| key(snapshot, action));
    let (strategy, ahead) = (now.strategy.name(), frame.entries.len() - 1 - now.k);
    match now.stage_end {
        _ if ahead > 0 => format!("{} replays; a change starts a new branch", key("step")),
        Some(Outcome::Converged) => format!("{strategy}: stage solved, {} goes on", key("step")),
        Some(end) => format!("{strategy} failed ({}): {} eases it", labels::outcome(end), key("step")),
        None if now.strategy != Strategy::Plain => format!("{strategy}: {} finishes the stage", key("finish_stage")),
        None if now.k == 0 && frame.location.is_some() => {
            format!(
                "{} iterates, {} next solve, {} operating point",
                key("step"),
                key("next_solve"),
                key("operating_point")
            )
        }
        None if now.k == 0 => format!("Press {} for one iteration, {} for all", key("step"), key("continue")),
        None => match labels::convergence_order(now) {
            Some(order) => format!("{}, order {order}", now.damped),
            None => now.damped.to_string(),
        },
    }
}
