//! Does what views ask for.

use super::App;
use crate::tui::context::Effect;
use crate::tui::dialog::Picker;
use crate::tui::panes::log::Entry;

impl App {
    pub(super) fn apply(&mut self, effect: Effect, view: usize) {
        match effect {
            Effect::Prompt(prompt, mut reply) => {
                self.prompt(prompt, move |app, text| {
                    app.with_view(view, |view, cx| reply(view.state(), text.to_owned(), cx))
                });
            }
            Effect::Pick { title, choices, several, mut reply } => {
                let then =
                    move |app: &mut Self, picked| app.with_view(view, |view, cx| reply(view.state(), picked, cx));
                self.open(Picker::new(title, choices, several), then).holds_numbers = true;
            }
            Effect::Log(line) => self.bench.log.push(Entry::note(line)),
            Effect::Status(message) => self.say(message),
            Effect::Report(diagnostic) => self.report(diagnostic),
            Effect::Jump(span) => self.site_of(span).into_iter().for_each(|site| self.visit(&site)),
            Effect::Select(element) => self.select(element),
            Effect::PutCards(cards, outdated) => self.put_cards(&cards, outdated),
            Effect::Export { suffix, bytes } => self.export(&suffix, bytes),
            Effect::Open(target, request) => self.hand_over(target, request),
            Effect::Publish(solution) => {
                self.bench.published[view] = solution.map(|solution| (self.snapshot.generation, solution))
            }
            Effect::SetValues(values) => self.set_values(&values).unwrap_or_else(|reason| self.refuse(reason)),
            Effect::Probe(expression) => {
                let engine = &mut self.bench.engine;
                if !engine.overrides.probes.contains(&expression) {
                    engine.overrides.probes.push(expression);
                    engine.run_again(&self.bench.document, &self.waker);
                }
            }
            Effect::Share(kind, value) => drop(self.snapshot.shared.insert(kind, value)),
        }
    }
}
