//! Steps through a [`Program`], and reports what its lines print and what goes wrong in them.
//!
//! As in ngspice, a line that fails does not stop the script.

use std::io::{self, Write};
use std::ops::Range;

use rustc_hash::FxHashMap;

use super::expression::Expression;
use super::program::{Flow, Program};
use super::session::ScriptSession;
use super::words::{first_word, words};
use super::{Result, ScriptFiles, fail};
use crate::analysis::{Cancel, Completion, RunEvent, Sink};
use crate::netlist::{Diagnostic, Span};

/// After this many different warnings and errors, a script reports no more.
const MOST_REPORTS: usize = 200;

/// What a running script is connected to.
pub struct ScriptHost<'a> {
    pub sink: &'a mut dyn Sink,
    pub files: &'a mut dyn ScriptFiles,
    pub cancel: &'a Cancel,
}

/// Where the present line's text goes.
pub enum TextOutput {
    Sink,
    File {
        name: String,
        writer: Box<dyn Write>,
    },
    /// It was sent to a file that is not to be written.
    Withheld,
}

/// The passes that a `repeat` or a `foreach` has still to make.
enum LoopState {
    Repeat(Range<u64>),
    Foreach { variable: String, values: std::vec::IntoIter<String> },
}

pub struct Interpreter<'a, 'h> {
    pub session: &'a mut ScriptSession,
    pub host: &'a mut ScriptHost<'h>,
    /// The line being run.
    pub span: Option<Span>,
    /// Whether a variable was substituted in that line.
    pub is_substituted: bool,
    pub output: TextOutput,
    /// The worst outcome of any analysis so far.
    pub completion: Completion,
    /// `quit` was reached.
    pub has_quit: bool,
    /// The depth of the evaluator's recursion, and the bytes of the operands that it holds meanwhile.
    pub depth: usize,
    pub held_bytes: usize,
}

impl<'a, 'h> Interpreter<'a, 'h> {
    pub fn new(session: &'a mut ScriptSession, host: &'a mut ScriptHost<'h>) -> Self {
        Self {
            session,
            host,
            span: None,
            is_substituted: false,
            output: TextOutput::Sink,
            completion: Completion::Complete,
            has_quit: false,
            depth: 0,
            held_bytes: 0,
        }
    }

    pub fn run(&mut self, program: &Program) {
        // By the position of the loop's `NextPass`.
        let mut loops = FxHashMap::<usize, LoopState>::default();
        let mut at = 0;
        while let Some(instruction) = program.instructions.get(at).filter(|_| !self.has_quit) {
            if self.host.cancel.is_raised() {
                self.completion = Completion::Cancelled;
                return;
            }
            self.span = instruction.line.span;
            let text = &instruction.line.text;
            at = match instruction.flow {
                Flow::Command => {
                    self.command(text);
                    at + 1
                }
                Flow::Jump(target) => target,
                Flow::Test { otherwise, end } => match self.condition(first_word(text).1) {
                    Ok(holds) => [otherwise, at + 1][usize::from(holds)],
                    Err(fault) => {
                        self.report_skipped(fault, "the block");
                        end
                    }
                },
                Flow::StartLoop => {
                    loops.remove(&(at + 1));
                    match self.start_loop(text) {
                        Ok(state) => drop(loops.insert(at + 1, state)),
                        Err(fault) => self.report_skipped(fault, "the loop"),
                    }
                    at + 1
                }
                Flow::NextPass { end } => match loops.get_mut(&at).and_then(|state| self.next_pass(state)) {
                    Some(()) => at + 1,
                    None => end,
                },
            };
        }
    }

    /// Runs the dot cards if they are still waiting, and gives the outcome of all the analyses.
    pub fn finish(mut self) -> Completion {
        self.span = None;
        if !self.host.cancel.is_raised() {
            self.run_waiting_cards();
        }
        if !self.session.unfinished_line.is_empty() {
            self.host.sink.event(RunEvent::Printed(std::mem::take(&mut self.session.unfinished_line)));
        }
        if self.host.cancel.is_raised() { Completion::Cancelled } else { self.completion }
    }

    fn condition(&mut self, text: &str) -> Result<bool> {
        let expression = Expression::parse(&self.substitute(text)?.to_lowercase())?;
        Ok(self.evaluate(&expression)?.is_true())
    }

    fn start_loop(&mut self, text: &str) -> Result<LoopState> {
        let (command, rest) = first_word(text);
        let rest = self.substitute(rest)?;
        if command == "foreach" {
            let mut values = words(&rest.replace(',', " ")).into_iter();
            let Some(variable) = values.next() else { return fail("`foreach` needs a variable's name") };
            return Ok(LoopState::Foreach { variable, values });
        }
        match if rest.is_empty() { f64::INFINITY } else { self.number(&rest)? } {
            count if count >= 0.0 => Ok(LoopState::Repeat(0..count as u64)),
            _ => fail("`repeat` needs a count of zero or more"),
        }
    }

    /// None if the loop has ended.
    fn next_pass(&mut self, state: &mut LoopState) -> Option<()> {
        match state {
            LoopState::Repeat(passes) => passes.next().map(drop),
            LoopState::Foreach { variable, values } => {
                values.next().map(|value| drop(self.session.variables.insert(variable.clone(), vec![value])))
            }
        }
    }

    pub fn check_cancel(&self) -> Result<()> {
        if self.host.cancel.is_raised() { fail("the script was stopped") } else { Ok(()) }
    }

    /// Reports a diagnostic at the present line, unless it has a place of its own or has been reported before.
    pub fn report(&mut self, diagnostic: Diagnostic) {
        let diagnostic = Diagnostic { span: diagnostic.span.or(self.span), ..diagnostic };
        // Errors have room of their own, so that warnings cannot hide the first of them.
        let room = if diagnostic.is_error() { 2 * MOST_REPORTS } else { MOST_REPORTS };
        let reported = &mut self.session.reported;
        if !self.host.cancel.is_raised() && reported.len() < room && reported.insert(diagnostic.clone()) {
            self.host.sink.event(RunEvent::Diagnostic(diagnostic));
        }
    }

    pub fn warn(&mut self, message: impl Into<String>) {
        self.report(Diagnostic::warning(message));
    }

    /// Reports why `what` was not done.
    pub fn report_skipped(&mut self, fault: Diagnostic, what: &str) {
        self.report(Diagnostic { message: format!("{}; {what} is skipped", fault.message), ..fault });
    }

    /// Prints one or more whole lines. `text` has no line end after the last.
    pub fn print_line(&mut self, text: &str) {
        self.print_text(text, true);
    }

    pub fn print_text(&mut self, text: &str, ends_line: bool) {
        match &mut self.output {
            TextOutput::Sink => {
                let line = &mut self.session.unfinished_line;
                line.push_str(text);
                if ends_line || line.len() > 1 << 16 {
                    self.host.sink.event(RunEvent::Printed(std::mem::take(line)));
                }
            }
            TextOutput::File { name, writer } => {
                if let Err(error) = write!(writer, "{text}{}", if ends_line { "\n" } else { "" }) {
                    let error = cannot_write(name, &error);
                    self.output = TextOutput::Withheld;
                    self.report(error);
                }
            }
            TextOutput::Withheld => {}
        }
    }

    /// Opens one of the script's files. A file that is refused is reported as an error, whatever the command.
    pub fn open_file(&mut self, name: &str, appends: bool) -> TextOutput {
        if name == "/dev/null" {
            return TextOutput::Withheld;
        }
        let name = if name.starts_with('/') { name.to_owned() } else { format!("{}{name}", self.session.folder) };
        match self.host.files.open(&name, appends).map_err(|error| self.report(cannot_write(&name, &error))) {
            Ok(Some(writer)) => TextOutput::File { name, writer },
            _ => TextOutput::Withheld,
        }
    }

    pub fn close_file(&mut self, output: TextOutput) {
        if let TextOutput::File { name, mut writer } = output
            && let Err(error) = writer.flush()
        {
            self.report(cannot_write(&name, &error));
        }
    }

    /// Opens a file, has `write` fill it, and closes it.
    pub fn write_file(&mut self, name: &str, appends: bool, write: &dyn Fn(&mut dyn Write) -> io::Result<()>) {
        if let TextOutput::File { name, mut writer } = self.open_file(name, appends)
            && let Err(error) = write(&mut writer).and_then(|()| writer.flush())
        {
            self.report(cannot_write(&name, &error));
        }
    }
}

fn cannot_write(name: &str, error: &io::Error) -> Diagnostic {
    Diagnostic::error(format!("cannot write `{name}`: {error}"))
}
