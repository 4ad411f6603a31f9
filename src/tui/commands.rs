//! The shell's commands, and their actions: names, default keys and help. Each view defines its own.

use super::action::Action;
use super::view::ViewId;
use super::widgets::Motion;

/// Anything that a key, a click or the palette can do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AppCommand {
    Global(GlobalCommand),
    /// Moves the cursor of the focused pane: netlist, element table or log.
    Move(Motion),
    Netlist(NetlistCommand),
    Editor(EditorCommand),
    Elements(ElementsCommand),
    /// Goes to the card that the current log entry refers to.
    FollowLog,
    /// The view's index among the tabs, and the command's index among that view's actions.
    View(usize, usize),
}

/// A command that works in every pane.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum GlobalCommand {
    Show(ViewId),
    NextPane,
    PreviousPane,
    Zoom,
    Unzoom,
    Palette,
    Help,
    Edit,
    ExternalEditor,
    Search,
    NextMatch,
    PreviousMatch,
    GoToLine,
    NextProblem,
    Undo,
    Redo,
    Save,
    SaveAs,
    OpenExample,
    OpenFile,
    Reload,
    Run,
    Stop,
    FailingSolve,
    ScriptPrompt,
    ScriptSolve,
    ScriptFiles,
    Theme,
    Mouse,
    Redraw,
    Quit,
}

/// A command of the netlist pane while it is not being edited.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NetlistCommand {
    Edit,
    Left,
    Right,
    Search,
    NextMatch,
    PreviousMatch,
}

/// A command of the netlist pane while it is being edited.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EditorCommand {
    Leave,
    Complete,
    Comment,
    SelectAll,
    Copy,
    Cut,
    Paste,
}

/// A command of the element table.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ElementsCommand {
    Details,
    Filter,
    Sort,
    Columns,
    Reverse,
    Mark,
    Raise,
    Lower,
    NextPreferred,
    PreviousPreferred,
    SetValue,
    SetPercent,
    Revert,
    WriteBack,
}

fn global() -> Vec<Action<GlobalCommand>> {
    use GlobalCommand::*;
    vec![
        Action::new(FailingSolve, "failing_solve", "!", "see why", "Open the solve at which the run failed").hinted(),
        Action::new(Unzoom, "unzoom", "esc", "unzoom", "Show every pane again").hinted(),
        Action::new(Edit, "edit", "e", "edit", "Edit the netlist").hinted(),
        Action::new(Save, "save", "ctrl-s", "save", "Save the netlist").hinted(),
        Action::new(NextPane, "next_pane", "tab", "pane", "Focus the next pane").hinted(),
        Action::new(PreviousPane, "previous_pane", "backtab", "pane", "Focus the previous pane"),
        Action::new(Zoom, "zoom", "z", "zoom", "Give the focused pane the whole screen, or give it back").hinted(),
        Action::new(Palette, "palette", ": ctrl-p", "commands", "Find any command by name").hinted(),
        Action::new(Show(ViewId::Newton), "newton", "1", "Newton", "Show the Newton view"),
        Action::new(Show(ViewId::Waves), "waves", "2", "Waves", "Show the Waves view"),
        Action::new(Show(ViewId::Bode), "bode", "3", "Bode", "Show the Bode view"),
        Action::new(Show(ViewId::Sensitivity), "sensitivity", "4", "Sensitivity", "Show the Sensitivity view"),
        Action::new(Show(ViewId::Reduce), "reduce", "5", "Reduce", "Show the Reduce view"),
        Action::new(Show(ViewId::Solvers), "solvers", "6", "Solvers", "Show the Solvers view"),
        Action::new(Run, "run", "ctrl-r", "run", "Run the analyses again"),
        Action::new(Stop, "stop", "ctrl-c", "stop", "Stop what is running, or else quit"),
        Action::new(ScriptPrompt, "script_prompt", ">", "prompt", "Type commands of the script language"),
        Action::new(ScriptSolve, "script_solve", "", "script solve", "Open a script solve: choose among its analyses"),
        Action::new(ScriptFiles, "script_files", "", "write files", "Write files that the script asks for"),
        Action::new(ExternalEditor, "external_editor", "ctrl-e", "$EDITOR", "Edit the netlist in $EDITOR"),
        Action::new(Search, "search", "ctrl-f", "search", "Search the netlist"),
        Action::new(NextMatch, "next_match", "f3", "next", "Go to the next match in the netlist"),
        Action::new(PreviousMatch, "previous_match", "shift-f3", "previous", "Go to the previous match in the netlist"),
        Action::new(GoToLine, "go_to_line", "ctrl-g", "line", "Go to a line of the netlist"),
        Action::new(NextProblem, "next_problem", "ctrl-n", "problem", "Go to the next error or warning"),
        Action::new(Undo, "undo", "ctrl-z", "undo", "Undo the last edit"),
        Action::new(Redo, "redo", "ctrl-y", "redo", "Redo what was undone"),
        Action::new(SaveAs, "save_as", "", "save as", "Save the netlist under another name"),
        Action::new(OpenExample, "open_example", "ctrl-o", "examples", "Open a built-in example"),
        Action::new(OpenFile, "open_file", "", "open", "Open a file"),
        Action::new(Reload, "reload", "", "reload", "Read the netlist from disk again"),
        Action::new(Theme, "theme", "", "theme", "Choose a theme"),
        Action::new(Mouse, "mouse", "", "mouse", "Leave the mouse to the terminal, or take it back"),
        Action::new(Redraw, "redraw", "ctrl-l", "redraw", "Draw the whole screen again"),
        Action::new(Help, "help", "? f1", "help", "List the keys").hinted(),
        Action::new(Quit, "quit", "q ctrl-q", "quit", "Quit").hinted(),
    ]
}

fn motions() -> Vec<Action<Motion>> {
    use Motion::*;
    vec![
        Action::new(Up, "up", "up k", "up", "Move up"),
        Action::new(Down, "down", "down j", "down", "Move down"),
        Action::new(PageUp, "page_up", "pageup", "page up", "Move up a page"),
        Action::new(PageDown, "page_down", "pagedown", "page down", "Move down a page"),
        Action::new(First, "first", "home", "first", "Move to the first line"),
        Action::new(Last, "last", "end", "last", "Move to the last line"),
    ]
}

fn netlist() -> Vec<Action<NetlistCommand>> {
    use NetlistCommand::*;
    vec![
        Action::new(Edit, "edit", "enter", "edit", "Edit at the cursor"),
        Action::new(Left, "left", "left h", "left", "Scroll left"),
        Action::new(Right, "right", "right l", "right", "Scroll right"),
        Action::new(Search, "search", "/", "search", "Search").hinted(),
        Action::new(NextMatch, "next_match", "]", "next match", "Go to the next match").hinted(),
        Action::new(PreviousMatch, "previous_match", "[", "previous", "Go to the previous match").hinted(),
    ]
}

fn editor() -> Vec<Action<EditorCommand>> {
    use EditorCommand::*;
    vec![
        Action::new(Leave, "leave", "esc", "leave", "Stop editing").hinted(),
        Action::new(Complete, "complete", "tab", "complete", "Complete a name; again for the next one").hinted(),
        Action::new(Comment, "comment", "ctrl-t", "comment", "Turn lines into comments, or back").hinted(),
        Action::new(SelectAll, "select_all", "ctrl-a", "all", "Select everything"),
        Action::new(Copy, "copy", "ctrl-c", "copy", "Copy the selection"),
        Action::new(Cut, "cut", "ctrl-x", "cut", "Cut the selection, or else the line"),
        Action::new(Paste, "paste", "ctrl-v", "paste", "Paste what was copied or cut"),
    ]
}

fn elements() -> Vec<Action<ElementsCommand>> {
    use ElementsCommand::*;
    vec![
        Action::new(WriteBack, "write_back", "W", "write", "Write the tuned values into the netlist").hinted(),
        Action::new(Revert, "revert", "U", "revert", "Return to the netlist's values").hinted(),
        Action::new(Raise, "raise", "+ =", "raise", "Raise the value by a percentage").hinted(),
        Action::new(Lower, "lower", "-", "lower", "Lower the value by a percentage").hinted(),
        Action::new(Details, "details", "enter", "details", "Show terminals and effective parameters").hinted(),
        Action::new(Filter, "filter", "/", "filter", "Filter by name, node, model or region").hinted(),
        Action::new(Sort, "sort", "O", "order", "Choose the order").hinted(),
        Action::new(Columns, "columns", "C", "columns", "Show operating quantities, such as gm and vdsat, as columns"),
        Action::new(Reverse, "reverse", "R", "reverse", "Reverse the order"),
        Action::new(Mark, "mark", "space", "mark", "Mark as designable, or unmark").hinted(),
        Action::new(NextPreferred, "next_e24", "]", "E24 up", "Take the next E24 value").hinted(),
        Action::new(PreviousPreferred, "previous_e24", "[", "E24 down", "Take the previous E24 value").hinted(),
        Action::new(SetValue, "set_value", "V", "value", "Type a value to try"),
        Action::new(SetPercent, "set_percent", "%", "percent", "Set the percentage of each nudge"),
    ]
}

pub fn shell_actions() -> Vec<Action<AppCommand>> {
    fn wrapped<C: Copy>(actions: Vec<Action<C>>, wrap: fn(C) -> AppCommand) -> Vec<Action<AppCommand>> {
        actions.into_iter().map(|action| action.map(wrap)).collect()
    }
    let log =
        Action::new(AppCommand::FollowLog, "follow", "enter", "go to card", "Go to the card that a line is about");
    [
        wrapped(global(), AppCommand::Global),
        wrapped(motions(), AppCommand::Move),
        wrapped(netlist(), AppCommand::Netlist),
        wrapped(editor(), AppCommand::Editor),
        wrapped(elements(), AppCommand::Elements),
        vec![log.hinted()],
    ]
    .concat()
}
