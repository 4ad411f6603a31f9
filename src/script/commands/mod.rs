//! The table of commands, and how a line is handed to one.

mod alter;
mod analyses;
mod draw;
mod export;
mod measure;
mod plots;
mod print;
mod show;
mod spectra;
mod variables;
mod vectors;

use std::sync::LazyLock;

use rustc_hash::FxHashMap;

use super::expression::Expression;
use super::interpreter::{Interpreter, TextOutput};
use super::line::ScriptLine;
use super::session::WaitingCards;
use super::words::{first_word, next_word, split_redirection};
use super::{Result, fail};
use crate::netlist::{Diagnostic, Severity, analysis_named};

/// What a command has to do with results. It decides how bad a failure of the command is.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    /// It changes the circuit or the variables. Later results depend on it, so its failure is an error.
    Sets,
    /// It makes vectors from others. Its failure is an error too.
    Computes,
    /// It prints text, and takes a `>`. Its failure changes no result, and is a warning.
    Prints,
    /// Likewise, but it sends vectors to a chart or a file.
    Exports,
}

struct Command {
    names: &'static str,
    role: Role,
    /// It is given the line after its name, with the variables substituted.
    run: fn(&mut Interpreter, &str) -> Result<()>,
}

const fn command(names: &'static str, role: Role, run: fn(&mut Interpreter, &str) -> Result<()>) -> Command {
    Command { names, role, run }
}

const COMMANDS: &[Command] = &[
    command("let", Role::Computes, vectors::assign),
    command("unlet", Role::Sets, vectors::unlet),
    command("compose", Role::Computes, vectors::compose),
    command("cross", Role::Computes, vectors::cross),
    command("reshape", Role::Computes, vectors::reshape),
    command("settype", Role::Computes, vectors::set_type),
    command("define", Role::Sets, vectors::define),
    command("undefine", Role::Sets, vectors::undefine),
    command("set setcs pre_set", Role::Sets, variables::set),
    command("unset", Role::Sets, variables::unset),
    command("shift", Role::Sets, variables::shift),
    command("strcmp", Role::Sets, variables::compare),
    command("strlen", Role::Sets, variables::length),
    command("setseed", Role::Sets, variables::set_seed),
    command("cd", Role::Sets, export::change_folder),
    command("run", Role::Sets, analyses::run),
    command("save", Role::Sets, analyses::save),
    command("delete", Role::Sets, analyses::delete),
    command("alter", Role::Sets, alter::alter),
    command("altermod", Role::Sets, alter::alter_model),
    command("alterparam", Role::Sets, alter::alter_parameter),
    command("option options", Role::Sets, alter::option),
    command("reset", Role::Sets, alter::reset),
    command("setplot", Role::Sets, plots::set_plot),
    command("setscale", Role::Computes, plots::set_scale),
    command("destroy", Role::Sets, plots::destroy),
    // No vector here is ever empty.
    command("remzerovec", Role::Sets, |_, _| Ok(())),
    command("quit exit", Role::Sets, quit),
    command("linearize", Role::Computes, spectra::linearize),
    command("fft", Role::Computes, spectra::fft),
    command("psd", Role::Computes, spectra::psd),
    command("spec", Role::Computes, spectra::spec),
    command("meas measure", Role::Prints, measure::measure),
    command("fourier", Role::Prints, measure::fourier),
    command("echo", Role::Prints, print::echo),
    command("print", Role::Prints, print::print),
    command("display", Role::Prints, plots::display),
    command("show", Role::Prints, show::show),
    command("showmod", Role::Prints, show::show_model),
    command("listing", Role::Prints, show::listing),
    command("rusage", Role::Prints, show::usage),
    command("version", Role::Prints, show::version),
    command("asciiplot", Role::Prints, draw::ascii_plot),
    command("plot", Role::Exports, draw::plot),
    command("gnuplot", Role::Exports, draw::gnuplot),
    command("hardcopy", Role::Exports, draw::hardcopy),
    command("write", Role::Exports, export::write),
    command("wrdata", Role::Exports, export::write_data),
];

/// ngspice's other commands, which are told from misspellings.
const UNSUPPORTED: &str = "alias aspice bug circbyline codemodel deftype devhelp diff dump edisplay edit eprint eprvcd \
    esave fclose fopen fread getcwd help history inventory iplot jobs load mc_source mdump mrdump optran osdi pre_osdi \
    pss rehash remcirc resume rspice setcirc snload snsave source sp status step stop strslice strstr sysinfo trace \
    transpose unalias where wrnodev wrs2p";

/// The commands that, in a script without `run` or an analysis, mean the results of the dot cards.
const NEED_RESULTS: &str = "print plot asciiplot gnuplot hardcopy write wrdata meas measure fourier linearize fft psd \
    spec show display setplot";

fn has_word(list: &str, word: &str) -> bool {
    list.split(' ').any(|known| known == word)
}

fn find(name: &str) -> Option<&'static Command> {
    static BY_NAME: LazyLock<FxHashMap<&str, &Command>> = LazyLock::new(|| {
        COMMANDS.iter().flat_map(|command| command.names.split(' ').map(move |name| (name, command))).collect()
    });
    BY_NAME.get(name).copied()
}

pub fn is_analysis(name: &str) -> bool {
    analysis_named(name).is_some()
}

pub fn takes_redirection(name: &str) -> bool {
    find(name).is_some_and(|command| command.role == Role::Prints)
}

/// False for a line that cannot read a vector of an analysis.
pub fn may_read_results(line: &ScriptLine) -> bool {
    let name = line.command();
    let is_blind = is_analysis(name)
        || has_word("set unset option options save reset quit exit echo rusage listing version shell", name)
        || line.text == "run";
    !is_blind || line.text.contains('$')
}

pub fn as_warning(fault: Diagnostic) -> Diagnostic {
    Diagnostic { severity: Severity::Warning, ..fault }
}

/// ngspice takes `x = 1` for `let x = 1`.
fn is_assignment(text: &str) -> bool {
    Expression::parse_operand(text).is_ok_and(|(_, rest)| rest.trim_start().starts_with('='))
}

/// The warning for a word that is no command here.
fn unknown(name: &str) -> Diagnostic {
    match name {
        "shell" => Diagnostic::warning("`shell` is skipped, since a deck never runs a program"),
        _ if has_word(UNSUPPORTED, name) => Diagnostic::warning(format!("`{name}` is not supported, and is skipped")),
        _ => {
            let warning = Diagnostic::warning(format!("there is no command `{name}`, so the line is skipped"));
            match name.strip_prefix('.').filter(|name| is_analysis(name) || find(name).is_some()) {
                Some(name) => warning.hint(format!("in a `.control` block, write `{name}` without the dot")),
                None => warning.suggest(name, COMMANDS.iter().flat_map(|command| command.names.split(' '))),
            }
        }
    }
}

/// What is wrong with a line, if that shows without running it.
pub fn check(line: &ScriptLine) -> Option<Diagnostic> {
    let (name, rest) = first_word(&line.text);
    let fault = match name {
        "if" | "while" | "dowhile" | "let" if rest.contains('$') || rest.is_empty() => None,
        "if" | "while" | "dowhile" => Expression::parse(rest).err(),
        "let" => vectors::parse_assignment(rest).err(),
        _ if has_word("else repeat foreach break continue label goto", name) || name.starts_with("end") => None,
        _ if is_analysis(name) || find(name).is_some() || is_assignment(&line.text) => None,
        _ => Some(unknown(name)),
    };
    fault.map(|fault| fault.at(line.span))
}

impl Interpreter<'_, '_> {
    /// Runs one command, and reports its failure.
    pub fn command(&mut self, text: &str) {
        let (name, rest) = first_word(text);
        (self.is_substituted, self.held_bytes) = (text.contains('$'), 0);
        if is_analysis(name) {
            return analyses::analysis(self, name, rest);
        }
        let (name, rest) = if find(name).is_none() && is_assignment(text) { ("let", text) } else { (name, rest) };
        let Some(command) = find(name) else { return self.report(unknown(name)) };
        if self.session.waiting_cards == WaitingCards::AsResults && has_word(NEED_RESULTS, name) {
            self.run_waiting_cards();
        }
        let result = self.arguments(command, rest).and_then(|arguments| (command.run)(self, arguments.trim()));
        let output = std::mem::replace(&mut self.output, TextOutput::Sink);
        self.close_file(output);
        self.held_bytes = 0;
        if let Err(fault) = result {
            let is_harmless = matches!(command.role, Role::Prints | Role::Exports);
            self.report_skipped(if is_harmless { as_warning(fault) } else { fault }, &format!("`{name}`"));
        }
    }

    /// The command's arguments, with their variables substituted. Opens the file of a redirection.
    fn arguments(&mut self, command: &Command, text: &str) -> Result<String> {
        let (text, redirection) = if command.role == Role::Prints { split_redirection(text) } else { (text, None) };
        let substitute = if command.names == "echo" { Self::substitute_leniently } else { Self::substitute };
        let mut arguments = substitute(self, text)?;
        if let Some(redirection) = redirection {
            let target = self.substitute(redirection.target)?;
            let Some((name, more)) = next_word(&target) else { return fail("`>` needs a file's name") };
            arguments.push_str(more);
            self.output = self.open_file(&name, redirection.appends);
        }
        Ok(arguments)
    }
}

fn quit(script: &mut Interpreter, status: &str) -> Result<()> {
    script.has_quit = true;
    if status.parse::<i64>().is_ok_and(|status| status != 0) {
        script.report(Diagnostic::error(format!("the script quit with the status {status}")));
    }
    Ok(())
}
