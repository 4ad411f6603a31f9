//! The Newton view's pages and commands, with their default keys and help texts.

use crate::netlist::Continuation;
use crate::tui::action::Action;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum NewtonPage {
    #[default]
    Iterates,
    Blame,
    Curve,
    Matrix,
    Race,
    Solutions,
}

impl NewtonPage {
    /// Each page with the id of the action that shows it. The id is also the label of its tab.
    pub const ALL: [(Self, &str); 6] = [
        (Self::Iterates, "iterates"),
        (Self::Blame, "why"),
        (Self::Curve, "curve"),
        (Self::Matrix, "matrix"),
        (Self::Race, "race"),
        (Self::Solutions, "all"),
    ];
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ArrowKey {
    Up,
    Down,
    Left,
    Right,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum NewtonCommand {
    Step,
    Back,
    Continue,
    FinishStage,
    Reset,
    First,
    Last,
    Damping,
    Toggle(Continuation),
    Method,
    Options,
    Guess,
    Unknowns,
    Show(NewtonPage),
    Move(ArrowKey),
    Follow,
    Breakpoint,
    NextSolve,
    PreviousSolve,
    OperatingPoint,
    Nodesets,
    Keep,
    Kick,
    Integration,
}

pub fn actions() -> Vec<Action<NewtonCommand>> {
    use NewtonCommand::*;
    let pseudo_transient = Toggle(Continuation::PseudoTransient);
    vec![
        Action::new(Step, "step", "n", "step", "Make one iteration").hinted(),
        Action::new(Back, "back", "b", "back", "Go back one iteration").hinted(),
        Action::new(Continue, "continue", "c", "continue", "Iterate to the end, or pause").hinted(),
        Action::new(Reset, "reset", "r", "reset", "Start again, with the present settings").hinted(),
        Action::new(Damping, "damping", "d", "damping", "Next damping: none, junction, log, backtrack").hinted(),
        Action::new(Toggle(Continuation::Source), "source", "s", "source", "Turn source stepping on or off").hinted(),
        Action::new(Toggle(Continuation::Gmin), "gmin", "g", "gmin", "Turn gmin stepping on or off").hinted(),
        Action::new(pseudo_transient, "pseudo_transient", "p", "pseudo", "Turn the pseudo-transient on or off")
            .hinted(),
        Action::new(
            Toggle(Continuation::ArcLength),
            "arc_length",
            "L",
            "arc",
            "Turn arc-length continuation on or off",
        ),
        Action::new(Options, "options", "o", "options", "Change any setting: gamma, kappa, tolerances").hinted(),
        Action::new(Guess, "guess", "x", "guess", "Edit the present value of an unknown").hinted(),
        Action::new(FinishStage, "finish_stage", "f", "stage", "Iterate to the end of this continuation stage"),
        Action::new(Method, "method", "M", "method", "Switch between Newton and successive substitution"),
        Action::new(First, "first", "home", "first", "Go to iteration 0"),
        Action::new(Last, "last", "end", "last", "Go to the last iteration made"),
        Action::new(Unknowns, "unknowns", "u", "unknowns", "Choose the unknowns in the table"),
        Action::new(Show(NewtonPage::Iterates), "iterates", "i", "iterates", "Show the iterations and their residuals"),
        Action::new(Show(NewtonPage::Blame), "why", "w", "why", "Show the worst unknowns and the devices to blame"),
        Action::new(Show(NewtonPage::Curve), "curve", "v", "curve", "Show a device's I-V curve, iterates and tangent"),
        Action::new(
            Show(NewtonPage::Matrix),
            "matrix",
            "m",
            "matrix",
            "Show the Jacobian; again for values or sparsity",
        ),
        Action::new(Show(NewtonPage::Race), "race", "a", "race", "Race all strategies on this solve"),
        Action::new(Show(NewtonPage::Solutions), "all", "A", "all", "Search for all the operating points"),
        Action::new(Follow, "follow", "enter", "go to", "Go to the blamed line, or take the marked strategy or point"),
        Action::new(Move(ArrowKey::Up), "up", "up k", "up", "Previous iteration, row or device"),
        Action::new(Move(ArrowKey::Down), "down", "down j", "down", "Next iteration, row or device"),
        Action::new(Move(ArrowKey::Left), "left", "left h", "left", "Previous column, or controlling voltage"),
        Action::new(Move(ArrowKey::Right), "right", "right l", "right", "Next column, or controlling voltage"),
        Action::new(
            Breakpoint,
            "breakpoint",
            "B",
            "breakpoint",
            "Break at a time, sweep value, count or rejected step",
        )
        .hinted(),
        Action::new(
            NextSolve,
            "next_solve",
            "N",
            "next solve",
            "Go on to the breakpoint's next hit, or the next solve",
        )
        .hinted(),
        Action::new(PreviousSolve, "previous_solve", "P", "previous solve", "Go to the solve before this one"),
        Action::new(OperatingPoint, "operating_point", "0", "operating point", "Return to the operating point"),
        Action::new(Nodesets, "nodesets", "S", "nodesets", "Make the solution the netlist's .nodeset lines"),
        Action::new(Keep, "keep", "K", "keep", "Write the strategy that worked as .options, and run again"),
        Action::new(Kick, "kick", "I", "kick", "Push the transient off an unstable first point"),
        Action::new(Integration, "integration", "T", "integration", "Choose the transient's integration method"),
    ]
}
