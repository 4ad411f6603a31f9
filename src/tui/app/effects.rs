//! Carries out the [`Effect`]s that a view has queued on its context.

use super::App;
use crate::tui::context::Effect;
use crate::tui::dialog::Picker;
use crate::tui::panes::log::LogEntry;

impl App {
    pub(super) fn apply_effect(&mut self, effect: Effect, view: usize) {
        match effect {
            Effect::Prompt(prompt, mut reply) => {
                self.prompt(prompt, move |app, text| {
                    app.with_view(view, |view, cx| reply(view.as_any(), text.to_owned(), cx))
                });
            }
            Effect::Pick { title, choices, several, mut reply } => {
                let then =
                    move |app: &mut Self, picked| app.with_view(view, |view, cx| reply(view.as_any(), picked, cx));
                self.open_dialog(Picker::new(title, choices, several), then).closes_on_renumbering = true;
            }
            Effect::Log(line) => self.deck.log.push(LogEntry::note(line)),
            Effect::Status(message) => self.show_status(message),
            Effect::Report(diagnostic) => self.report(diagnostic),
            Effect::Jump(span) => {
                self.location_of(span).into_iter().for_each(|location| self.go_to_location(&location))
            }
            Effect::Select(element) => self.select(element),
            Effect::PutCards(cards, outdated) => self.put_cards(&cards, outdated),
            Effect::Export { suffix, bytes } => self.export(&suffix, bytes),
            Effect::Open(target, request) => self.open_view_with(target, request),
            Effect::Publish(solution) => {
                self.deck.published[view] = solution.map(|solution| (self.snapshot.generation, solution))
            }
            Effect::SetValues(values) => self.set_values(&values).unwrap_or_else(|reason| self.refuse(reason)),
            Effect::Probe(expression) => {
                let runner = &mut self.deck.runner;
                if !runner.overrides.probes.contains(&expression) {
                    runner.overrides.probes.push(expression);
                    runner.run_again(&self.deck.document, &self.waker);
                }
            }
            Effect::Share(kind, value) => drop(self.snapshot.shared.insert(kind, value)),
        }
    }
}
