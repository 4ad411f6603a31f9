//! The Sensitivity view.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;

use crate::tui::action::Action;
use crate::tui::context::Context;
use crate::tui::snapshot::Snapshot;
use crate::tui::view::View;

#[derive(Default)]
pub struct SensitivityView {}

#[derive(Clone, Copy)]
pub enum Command {}

impl View for SensitivityView {
    type Command = Command;
    const NAME: &'static str = "Sensitivity";

    fn actions() -> Vec<Action<Command>> {
        Vec::new()
    }

    fn act(&mut self, command: Command, _cx: &mut Context) {
        match command {}
    }

    fn draw(&mut self, _area: Rect, _buffer: &mut Buffer, _snapshot: &Snapshot) {}
}
