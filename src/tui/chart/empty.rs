//! What a plot browser shows when it has no plot: the reason, and an analysis card to add.

use ratatui::buffer::Buffer;
use ratatui::layout::{Margin, Rect};
use ratatui::text::{Line, Span};
use ratatui::widgets::{Paragraph, Widget, Wrap};

use super::BrowserView;
use crate::analysis::Completion;
use crate::tui::context::{Prompt, ViewContext};
use crate::tui::snapshot::Snapshot;

/// An analysis card to suggest for a deck that has nothing for the view to plot.
pub struct AnalysisSuggestion {
    /// What the deck lacks, such as `transient or DC sweep`.
    pub lacking: &'static str,
    /// A card with values that suit this deck.
    pub card: String,
    /// The syntax of each card whose results the view can show. At least two.
    pub forms: &'static [&'static str],
}

impl AnalysisSuggestion {
    pub(super) fn ask<V: BrowserView>(self, cx: &mut ViewContext) {
        let prompt = Prompt::new("Add an analysis").text(self.card).hint(self.forms[..2].join("   "));
        cx.prompt(prompt, |_: &mut V, card, cx| {
            if !card.starts_with('.') {
                return Err("an analysis card starts with a dot".to_owned());
            }
            cx.insert_lines(card);
            Ok(())
        });
    }
}

/// Says why there is no chart, and what to do about it.
pub(super) fn draw<V: BrowserView>(area: Rect, buffer: &mut Buffer, snapshot: &Snapshot) {
    let Some(offer) = snapshot.netlist().map(V::offer) else { return };
    let theme = &snapshot.theme;
    let press = |action: &str, purpose: &str| {
        let key = snapshot.key(action);
        Line::from(vec!["Press ".into(), Span::styled(key, theme.accent), format!(" to {purpose}").into()])
    };
    let mut lines = Vec::new();
    match snapshot.results.completion {
        None => lines.push(Line::styled(format!("No {} yet: the run is under way.", offer.lacking), theme.dim)),
        Some(Completion::Cancelled) => lines.push(format!("The run was stopped before any {}.", offer.lacking).into()),
        Some(Completion::Failed) => {
            lines.push(Line::styled(format!("The run failed, and gave no {}.", offer.lacking), theme.error));
            let error = snapshot.results.diagnostics.iter().find(|diagnostic| diagnostic.is_error());
            lines.extend(error.map(|error| Line::from(error.message.as_str())));
            lines.extend([Line::default(), press("global.failing_solve", "open the solve that failed.")]);
        }
        Some(Completion::Complete) => {
            lines
                .extend([Line::styled(format!("This deck has no {}.", offer.lacking), theme.heading), Line::default()]);
            lines.push(press(&format!("{}.insert_analysis", V::TAB.to_lowercase()), "add one, such as"));
            lines.extend([Line::styled(format!("  {}", offer.card), theme.command), Line::default()]);
            lines.extend(offer.forms.iter().map(|form| Line::styled(*form, theme.dim)));
        }
    }
    Paragraph::new(lines).wrap(Wrap { trim: false }).render(area.inner(Margin::new(1, area.height / 8)), buffer);
}
