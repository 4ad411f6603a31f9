//! Writes what has been found in the view into the deck, so that the analyses use it too.

use super::frame::SolveFrame;
use super::labels::{self, SettingId};
use super::session::keep_choices;
use crate::circuit::Circuit;
use crate::device::Unknown;
use crate::netlist::spice_number;
use crate::solve::{Method, Rescue, Settings};
use crate::tui::context::ViewContext;

/// Replaces the deck's `.nodeset` cards with the node voltages of a solution.
pub fn write_nodesets(circuit: &Circuit, x: &[f64], cx: &mut ViewContext) {
    let line = |node| format!(".nodeset {}={}", circuit.unknown_name(Unknown(node as u32)), spice_number(x[node], 7));
    let lines: Vec<_> = (1..circuit.netlist().nodes.len()).map(line).collect();
    cx.log(format!("the solution as {}", labels::counted(lines.len(), ".nodeset line")));
    cx.replace_cards(|card| card.split_whitespace().next() == Some(".nodeset"), lines.join("\n"));
}

/// The settings that the analyses lack: those that the user has converged with, or else those of a rescue or of a
/// quicker way.
pub fn settings_to_keep(frame: &SolveFrame, rescue: Option<Rescue>) -> Option<Settings> {
    let own = Some(frame.newton.settings()).filter(|&own| frame.has_converged() && own != frame.start.settings());
    own.or(rescue.map(|rescue| rescue.settings)).filter(|settings| settings.method == Method::Newton)
}

/// Writes an `.options` card in place of those that set only the damping or the continuation.
pub fn keep_settings(frame: &SolveFrame, chosen: Settings, cx: &mut ViewContext) {
    // A time step or a sweep point starts with settings of its own, which are not the user's choice.
    let deck = Settings::of(frame.circuit().options());
    let kept =
        labels::settings(&keep_choices(frame.start.settings(), chosen, deck)).into_iter().zip(labels::settings(&deck));
    let kept = kept.filter(|(new, old)| new != old || matches!(new.0, SettingId::Damping | SettingId::Continuation));
    let options: Vec<_> = kept.map(|((id, value), _)| format!("{}={value}", id.name())).collect();
    let card = format!(".options {}", options.join(" "));
    cx.log(format!("the analyses run again, with {card}"));
    cx.replace_cards(|card| sets_only(card, &["damping=", "continuation="]), card);
}

pub fn write_kick(cx: &mut ViewContext) {
    cx.log("the transient runs again, 1 mV off its unstable first point");
    cx.replace_cards(|card| sets_only(card, &["kick="]), ".options kick=1m");
}

/// Whether the card is an `.options` card with none but these options.
fn sets_only(card: &str, options: &[&str]) -> bool {
    let mut words = card.split_whitespace().peekable();
    matches!(words.next(), Some(".options" | ".option"))
        && words.peek().is_some()
        && words.all(|word| options.iter().any(|option| word.starts_with(option)))
}
