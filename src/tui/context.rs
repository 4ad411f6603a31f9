//! What a view can ask of the shell. Requests are queued as [`Effect`]s, and applied when the view's method returns.

use std::any::{Any, TypeId};

use super::deck::CardFilter;
use super::snapshot::Snapshot;
use super::solution::Solution;
use super::view::{View, ViewId, ViewRequest};
use super::worker::Waker;
use crate::netlist::{Diagnostic, ElementId, Span};

/// Passed to a view's methods, to read the snapshot and to queue effects.
pub struct ViewContext<'a> {
    pub snapshot: &'a Snapshot,
    /// For [`Worker::start`](super::worker::Worker::start).
    pub waker: &'a Waker,
    effects: Vec<Effect>,
}

/// A question that is answered with a line of text.
#[derive(Clone, Debug, Default)]
pub struct Prompt {
    pub title: String,
    /// The initial text.
    pub text: String,
    /// Shown beneath the text, to say what a valid answer looks like.
    pub hint: String,
}

impl Prompt {
    pub fn new(title: impl Into<String>) -> Self {
        Self { title: title.into(), ..Self::default() }
    }

    pub fn text(self, text: impl Into<String>) -> Self {
        Self { text: text.into(), ..self }
    }

    pub fn hint(self, hint: impl Into<String>) -> Self {
        Self { hint: hint.into(), ..self }
    }
}

/// One line of a picker.
#[derive(Clone, Debug, Default)]
pub struct PickerChoice {
    pub label: String,
    /// Shown dimly beside the label.
    pub detail: String,
    /// In a multiple-choice picker, whether it starts ticked. A single-choice picker opens with its cursor here.
    pub chosen: bool,
}

impl PickerChoice {
    pub fn new(label: impl Into<String>) -> Self {
        Self { label: label.into(), ..Self::default() }
    }

    pub fn detail(self, detail: impl Into<String>) -> Self {
        Self { detail: detail.into(), ..self }
    }

    pub fn chosen(self, chosen: bool) -> Self {
        Self { chosen, ..self }
    }
}

/// Called with the view that opened a dialog, and the answer. An error keeps the dialog open.
pub type ReplyHandler<A> = Box<dyn FnMut(&mut dyn Any, A, &mut ViewContext) -> Result<(), String>>;

/// A queued request. Each is described at the [`ViewContext`] method that queues it.
pub enum Effect {
    Prompt(Prompt, ReplyHandler<String>),
    Pick { title: String, choices: Vec<PickerChoice>, several: bool, reply: ReplyHandler<Vec<usize>> },
    Log(String),
    Status(String),
    Report(Diagnostic),
    Jump(Span),
    Select(ElementId),
    PutCards(String, CardFilter),
    Export { suffix: String, bytes: Vec<u8> },
    Open(ViewId, ViewRequest),
    Publish(Option<Solution>),
    SetValues(Vec<(ElementId, f64)>),
    Probe(String),
    Share(TypeId, Box<dyn Any>),
}

/// Wraps a handler so that it can be stored without the view's type.
fn reply<V: View, A>(
    mut then: impl FnMut(&mut V, A, &mut ViewContext) -> Result<(), String> + 'static,
) -> ReplyHandler<A> {
    Box::new(move |view, answer, cx| {
        then(view.downcast_mut().expect("an answer goes to the view that asked"), answer, cx)
    })
}

impl<'a> ViewContext<'a> {
    pub fn new(snapshot: &'a Snapshot, waker: &'a Waker) -> Self {
        Self { snapshot, waker, effects: Vec::new() }
    }

    pub fn into_effects(self) -> Vec<Effect> {
        self.effects
    }

    /// Asks for a line of text. An error from `then` is shown, and the prompt stays open. Esc calls nothing.
    /// `cx.prompt(Prompt::new("Order"), |view: &mut Self, text, cx| ...)`
    pub fn prompt<V: View>(
        &mut self,
        prompt: Prompt,
        mut then: impl FnMut(&mut V, &str, &mut ViewContext) -> Result<(), String> + 'static,
    ) {
        self.effects.push(Effect::Prompt(prompt, reply(move |view, text: String, cx| then(view, text.trim(), cx))));
    }

    /// Offers a list with fuzzy search. `then` gets an index into `choices`. The picker closes if the deck is parsed
    /// again, so element and unknown indices that `then` captured are still valid when it runs.
    pub fn pick<V: View>(
        &mut self,
        title: impl Into<String>,
        choices: Vec<PickerChoice>,
        mut then: impl FnMut(&mut V, usize, &mut ViewContext) + 'static,
    ) {
        self.picker(title.into(), choices, false, move |view, picked, cx| then(view, picked[0], cx));
    }

    /// Like [`Self::pick`], for any number of choices. `then` gets the ticked indices in ascending order.
    pub fn pick_several<V: View>(
        &mut self,
        title: impl Into<String>,
        choices: Vec<PickerChoice>,
        then: impl FnMut(&mut V, Vec<usize>, &mut ViewContext) + 'static,
    ) {
        self.picker(title.into(), choices, true, then);
    }

    fn picker<V: View>(
        &mut self,
        title: String,
        choices: Vec<PickerChoice>,
        several: bool,
        mut then: impl FnMut(&mut V, Vec<usize>, &mut ViewContext) + 'static,
    ) {
        let reply = reply(move |view, picked, cx| {
            then(view, picked, cx);
            Ok(())
        });
        self.effects.push(Effect::Pick { title, choices, several, reply });
    }

    /// Adds a line to the solver log.
    pub fn log(&mut self, line: impl Into<String>) {
        self.effects.push(Effect::Log(line.into()));
    }

    /// Shows a message in place of the hints, until the next key.
    pub fn status(&mut self, message: impl Into<String>) {
        self.effects.push(Effect::Status(message.into()));
    }

    /// Logs a warning or an error, and shows it as the status.
    pub fn report(&mut self, diagnostic: Diagnostic) {
        self.effects.push(Effect::Report(diagnostic));
    }

    /// Moves the editor to a span of the snapshot's deck. For an included file, says where the span is.
    pub fn jump(&mut self, span: Span) {
        self.effects.push(Effect::Jump(span));
    }

    pub fn select(&mut self, element: ElementId) {
        self.effects.push(Effect::Select(element));
    }

    /// Adds cards before `.end`, as one step of undo.
    pub fn insert_lines(&mut self, lines: impl Into<String>) {
        self.replace_cards(|_| false, lines);
    }

    /// Like [`Self::insert_lines`], and also removes the top-level dot cards that `outdated` matches.
    pub fn replace_cards(&mut self, outdated: CardFilter, lines: impl Into<String>) {
        self.effects.push(Effect::PutCards(lines.into(), outdated));
    }

    /// Asks for a file name, asks again before overwriting, and writes atomically. The name offered is the deck's,
    /// with a `suffix` such as `.svg` or `-reduced.cir` in place of its extension.
    pub fn export(&mut self, suffix: impl Into<String>, bytes: impl Into<Vec<u8>>) {
        self.effects.push(Effect::Export { suffix: suffix.into(), bytes: bytes.into() });
    }

    /// Shows a view, and hands it a request.
    pub fn open(&mut self, view: ViewId, request: ViewRequest) {
        self.effects.push(Effect::Open(view, request));
    }

    /// Sets what the element table shows while this view is shown, until the generation changes.
    pub fn publish(&mut self, solution: Option<Solution>) {
        self.effects.push(Effect::Publish(solution));
    }

    /// Tunes elements as the element table's keys do: they become designable, and the analyses run again.
    pub fn set_values(&mut self, values: Vec<(ElementId, f64)>) {
        self.effects.push(Effect::SetValues(values));
    }

    /// Runs again with one more `.probe`, for a vector that the results lack, such as `i(r1)`.
    pub fn probe(&mut self, expression: impl Into<String>) {
        self.effects.push(Effect::Probe(expression.into()));
    }

    /// Stores a value for other views to read with [`Snapshot::shared`]. It replaces any earlier value of its type.
    pub fn share<T: Any>(&mut self, value: T) {
        self.effects.push(Effect::Share(TypeId::of::<T>(), Box::new(value)));
    }
}
