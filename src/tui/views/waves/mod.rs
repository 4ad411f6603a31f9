//! The Waves view.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;

use crate::tui::action::Action;
use crate::tui::context::Context;
use crate::tui::snapshot::Snapshot;
use crate::tui::view::View;

#[derive(Default)]
pub struct WavesView {}

#[derive(Clone, Copy)]
pub enum Command {}

impl View for WavesView {
    type Command = Command;
    const NAME: &'static str = "Waves";

    fn actions() -> Vec<Action<Command>> {
        Vec::new()
    }

    fn act(&mut self, command: Command, _cx: &mut Context) {
        match command {}
    }

    fn draw(&mut self, _area: Rect, _buffer: &mut Buffer, _snapshot: &Snapshot) {}
}
