//! The Solvers view's commands, with their default keys and help texts.

use crate::tui::action::Action;
use crate::tui::widgets::Motion;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SolversCommand {
    Step,
    Back,
    Continue,
    Reset,
    ShowDrop,
    ShowSolvers,
    Matrix,
    Tolerance,
    Budget,
    Again,
    Time(Motion),
    Worst,
    Scale,
    Row(Motion),
}

pub fn actions() -> Vec<Action<SolversCommand>> {
    use SolversCommand::*;
    vec![
        Action::new(Step, "step", "n", "step", "Make one iteration of the marked solver").hinted(),
        Action::new(Back, "back", "b", "back", "Go back one iteration").hinted(),
        Action::new(Continue, "continue", "c", "continue", "Iterate to the end, or pause").hinted(),
        Action::new(Reset, "reset", "r", "reset", "Go to iteration 0").hinted(),
        Action::new(ShowDrop, "ir_drop", "i", "IR drop", "Show the IR drop of each supply net").hinted(),
        Action::new(Matrix, "matrix", "m", "matrix", "Switch between the DC matrix and a time step's").hinted(),
        Action::new(Tolerance, "tolerance", "o", "itol", "Set the residual at which iterations end").hinted(),
        Action::new(Budget, "budget", "t", "budget", "Set the time that each solver may take").hinted(),
        Action::new(Time(Motion::Up), "earlier", "left h", "earlier", "Move the time cursor back").hinted(),
        Action::new(Time(Motion::Down), "later", "right l", "later", "Move the time cursor on").hinted(),
        Action::new(Worst, "worst", "w", "worst", "Move the time cursor to the net's worst moment").hinted(),
        Action::new(Scale, "scale", "s", "scale", "Shade the map by this moment's range or the whole run's").hinted(),
        Action::new(ShowSolvers, "solvers", "v", "solvers", "Show the solvers side by side").hinted(),
        Action::new(Again, "again", "a", "again", "Run the solvers, or the IR-drop analysis, again"),
        Action::new(Time(Motion::PageUp), "much_earlier", "shift-left H", "much earlier", "Move back by a twentieth"),
        Action::new(Time(Motion::PageDown), "much_later", "shift-right L", "much later", "Move on by a twentieth"),
        Action::new(Time(Motion::First), "start", "home", "start", "Move the time cursor to the start"),
        Action::new(Time(Motion::Last), "end", "end", "end", "Move the time cursor to the end"),
        Action::new(Row(Motion::Up), "up", "up k", "up", "Previous solver or net"),
        Action::new(Row(Motion::Down), "down", "down j", "down", "Next solver or net"),
    ]
}
