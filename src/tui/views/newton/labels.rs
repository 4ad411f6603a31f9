//! Formats the numbers, settings and key names that the Newton view shows.

use ratatui::style::Style;
use ratatui::text::{Line, Span};

use crate::circuit::Circuit;
use crate::device::{Unknown, UnknownUnit};
use crate::netlist::{Continuation, Damping, engineering, name_in};
use crate::solve::{IterationSummary, Method, Outcome, Settings};
use crate::tui::snapshot::Snapshot;
use crate::tui::widgets::wrap;

/// `4.6e-5`
pub fn norm(value: f64) -> String {
    match value {
        0.0 => "0".into(),
        _ if value.is_finite() => format!("{value:.1e}"),
        _ => "overflow".into(),
    }
}

pub fn quantity(value: f64, digits: usize, unit: &str) -> String {
    if value.is_finite() { engineering(value, digits, unit) } else { "overflow".into() }
}

/// The unit of an unknown, and that of its equation.
pub fn units(circuit: &Circuit, unknown: Unknown) -> (&'static str, &'static str) {
    if circuit.units()[unknown.index()] == UnknownUnit::Volt { ("V", "A") } else { ("A", "V") }
}

/// `v(2) = 85.32 mV`
pub fn assignment(circuit: &Circuit, unknown: Unknown, value: f64) -> String {
    format!("{} = {}", circuit.unknown_name(unknown), quantity(value, 4, units(circuit, unknown).0))
}

pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

pub fn outcome(outcome: Outcome) -> String {
    match outcome {
        Outcome::Cycle(period) => format!("cycle of {period}"),
        _ => outcome.name().into(),
    }
}

/// The observed order of convergence. It is left out if huge, which only means that two steps had almost one length.
pub fn convergence_order(iteration: &IterationSummary) -> Option<String> {
    iteration.order.filter(|&order| order < 10.0).map(|order| format!("{order:.1}"))
}

/// The homotopy's parameter in this iteration, such as `gmin 10m`. None on the unmodified circuit.
pub fn homotopy(iteration: &IterationSummary) -> Option<String> {
    match *iteration {
        IterationSummary { source_scale, .. } if source_scale != 1.0 => {
            Some(format!("src {:.1}%", 100.0 * source_scale))
        }
        IterationSummary { gmin, .. } if gmin > 0.0 => Some(format!("gmin {}", engineering(gmin, 2, ""))),
        IterationSummary { pseudo_conductance, .. } if pseudo_conductance > 0.0 => {
            Some(format!("C/h {}", engineering(pseudo_conductance, 2, "")))
        }
        IterationSummary { holds_nodesets: true, .. } => Some("held".into()),
        _ => None,
    }
}

/// A setting that the view can change.
#[derive(Clone, Copy, PartialEq)]
pub enum SettingId {
    Damping,
    Continuation,
    Method,
    Gamma,
    Kappa,
    Reltol,
    Abstol,
    Vntol,
    Itl1,
}

impl SettingId {
    /// Its name in `.options` or on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Damping => "damping",
            Self::Continuation => "continuation",
            Self::Method => "method",
            Self::Gamma => "gamma",
            Self::Kappa => "kappa",
            Self::Reltol => "reltol",
            Self::Abstol => "abstol",
            Self::Vntol => "vntol",
            Self::Itl1 => "itl1",
        }
    }
}

/// Every setting that can be changed, with its value as text.
pub fn settings(settings: &Settings) -> [(SettingId, String); 9] {
    [
        (SettingId::Damping, name_in(Damping::NAMES, settings.damping).into()),
        (SettingId::Continuation, name_in(Continuation::NAMES, settings.continuation).into()),
        (SettingId::Method, name_in(Method::NAMES, settings.method).into()),
        (SettingId::Gamma, settings.gamma.to_string()),
        (SettingId::Kappa, settings.kappa.to_string()),
        (SettingId::Reltol, format!("{:e}", settings.reltol)),
        (SettingId::Abstol, format!("{:e}", settings.abstol)),
        (SettingId::Vntol, format!("{:e}", settings.vntol)),
        (SettingId::Itl1, settings.patience.to_string()),
    ]
}

/// `damping log, reltol 1e-6`
pub fn changes(old: &Settings, new: &Settings) -> String {
    let changed = settings(new).into_iter().zip(settings(old)).filter(|(new, old)| new != old);
    changed.map(|((id, value), _)| format!("{} {value}", id.name())).collect::<Vec<_>>().join(", ")
}

/// The key of one of this view's actions, marked for [`wrap_with_keys`].
pub fn key(snapshot: &Snapshot, action: &str) -> String {
    format!("`{}`", snapshot.key(&format!("newton.{action}")))
}

/// Wrapped text, in which whatever stands between backquotes is shown as a key.
pub fn wrap_with_keys(text: &str, width: u16, style: Style, snapshot: &Snapshot) -> Vec<Line<'static>> {
    let mut is_key = false;
    let mut marked = text.chars().filter_map(|c| {
        is_key ^= c == '`';
        (c != '`' && !c.is_whitespace()).then_some(is_key)
    });
    let line = |line: String| {
        let span = |c: char| {
            let is_key = !c.is_whitespace() && marked.next() == Some(true);
            Span::styled(c.to_string(), if is_key { snapshot.theme.accent } else { style })
        };
        line.chars().map(span).collect()
    };
    wrap(&text.replace('`', ""), width.into()).into_iter().map(line).collect()
}
