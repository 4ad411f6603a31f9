//! An action: a command with its name, default keys and help text.
//!
//! The key bindings, the hint bar, the help page and the command palette are all generated from lists of actions.

#[derive(Clone, Copy, Debug)]
pub struct Action<C> {
    pub command: C,
    /// Its name in the configuration file, such as `step_back`. Unique in its section. It is a released name, so it
    /// must not change.
    pub id: &'static str,
    /// Its default keys, with spaces between: `n`, `N`, `left h`, `shift-left`, `space`, `pageup`, `f5`.
    /// With none, the palette alone offers it.
    pub keys: &'static str,
    /// A word or two for the hint bar.
    pub label: &'static str,
    /// A line for the help and the palette, with a capital and no full stop.
    pub help: &'static str,
    pub in_hint_bar: bool,
}

impl<C: Copy> Action<C> {
    pub const fn new(
        command: C,
        id: &'static str,
        keys: &'static str,
        label: &'static str,
        help: &'static str,
    ) -> Self {
        Self { command, id, keys, label, help, in_hint_bar: false }
    }

    /// Shows it in the hint bar. Where room is short, earlier actions win.
    pub const fn hinted(self) -> Self {
        Self { in_hint_bar: true, ..self }
    }

    /// The same action with its command wrapped in another type, as when a view includes the chart's actions.
    pub fn map<D>(self, wrap: impl FnOnce(C) -> D) -> Action<D> {
        let Self { command, id, keys, label, help, in_hint_bar } = self;
        Action { command: wrap(command), id, keys, label, help, in_hint_bar }
    }
}
