//! Parses a script's loops and conditions into a flat list of instructions with jumps.
//!
//! A flat list needs no recursion to parse or to run, however deeply blocks nest, and `goto` can go anywhere in it.

use super::line::ScriptLine;
use super::words::first_word;
use crate::analysis::Simulation;
use crate::netlist::Diagnostic;

/// What happens at a line. The numbers are positions in [`Program::instructions`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Flow {
    Command,
    /// Goes on if the line's condition holds, to `otherwise` if not, and to `end` if it cannot be evaluated.
    Test {
        otherwise: usize,
        end: usize,
    },
    Jump(usize),
    /// Starts a `repeat` or a `foreach`. The [`Flow::NextPass`] follows it.
    StartLoop,
    /// Begins the loop's next pass, or goes to `end` if there is none.
    NextPass {
        end: usize,
    },
}

#[derive(Debug)]
pub struct Instruction {
    pub line: ScriptLine,
    pub flow: Flow,
}

#[derive(Debug, Default)]
pub struct Program {
    pub instructions: Vec<Instruction>,
    pub faults: Vec<Diagnostic>,
    /// A block has no `end`. It is left out, with all that follows it.
    pub is_unfinished: bool,
}

/// A block whose `end` has not been read.
struct OpenBlock {
    /// The position of its first instruction.
    start: usize,
    /// Where `continue` goes. None for an `if`.
    next_pass: Option<usize>,
    /// The instruction that decides whether the body runs.
    test: usize,
    /// The position after the `else`.
    otherwise: Option<usize>,
    /// The jumps to its end.
    exits: Vec<usize>,
}

impl Program {
    /// None if the deck has no script.
    pub fn of(simulation: &Simulation) -> Option<Self> {
        let (spans, sources) = (&simulation.circuit().netlist().commands.script.lines, simulation.deck().sources());
        let lines = spans.iter().map(|&span| ScriptLine::new(&sources.text(span.file)[span.range()], Some(span)));
        (!spans.is_empty()).then(|| Self::parse(lines.collect()))
    }

    pub fn parse(lines: Vec<ScriptLine>) -> Self {
        let (mut program, mut open) = (Self::default(), Vec::new());
        lines.into_iter().filter(|line| !line.text.is_empty()).for_each(|line| program.add(line, &mut open));
        if let Some(block) = open.first() {
            let line = &program.instructions[block.start].line;
            let message = format!("this `{}` has no `end`, so the script stops before it", line.command());
            program.faults.push(Diagnostic::error(message).at(line.span));
            program.instructions.truncate(block.start);
            program.is_unfinished = true;
        }
        program.resolve_labels();
        program
    }

    pub fn lines(&self) -> impl Iterator<Item = &ScriptLine> {
        self.instructions.iter().map(|instruction| &instruction.line)
    }

    fn push(&mut self, line: &ScriptLine, flow: Flow) -> usize {
        self.instructions.push(Instruction { line: line.clone(), flow });
        self.instructions.len() - 1
    }

    fn add(&mut self, line: ScriptLine, open: &mut Vec<OpenBlock>) {
        let start = self.instructions.len();
        let block = |test, next_pass| OpenBlock { start, next_pass, test, otherwise: None, exits: Vec::new() };
        let stray =
            |what: &str| Diagnostic::error(format!("this `{}` is outside any {what}", line.command())).at(line.span);
        let test = Flow::Test { otherwise: 0, end: 0 };
        let (command, rest) = first_word(&line.text);
        match command {
            "if" => open.push(block(self.push(&line, test), None)),
            "while" => open.push(block(self.push(&line, test), Some(start))),
            // A `while` that is entered past its test.
            "dowhile" => {
                self.push(&line, Flow::Jump(start + 2));
                open.push(block(self.push(&line, test), Some(start + 1)));
            }
            "repeat" | "foreach" => {
                self.push(&line, Flow::StartLoop);
                open.push(block(self.push(&line, Flow::NextPass { end: 0 }), Some(start + 1)));
            }
            "else" => match open.last_mut().filter(|block| block.next_pass.is_none() && block.otherwise.is_none()) {
                Some(block) => {
                    block.exits.push(self.push(&line, Flow::Jump(0)));
                    block.otherwise = Some(start + 1);
                    if !rest.is_empty() {
                        let error = Diagnostic::error("`else` takes nothing after it").at(line.span);
                        self.faults.push(error.hint("put an `if` on the next line, with an `end` of its own"));
                    }
                }
                None => self.faults.push(stray("`if`")),
            },
            "end" | "endif" | "endwhile" | "endforeach" | "endrepeat" => match open.pop() {
                Some(block) => self.close(&line, block),
                None => self.faults.push(Diagnostic::warning("this `end` closes no block").at(line.span)),
            },
            "break" | "continue" => {
                let levels =
                    if rest.is_empty() { Some(0) } else { rest.parse::<usize>().ok().and_then(|n| n.checked_sub(1)) };
                let mut loops = open.iter_mut().rev().filter_map(|block| Some((block.next_pass?, block)));
                match levels.and_then(|levels| loops.nth(levels)) {
                    Some((_, block)) if command == "break" => block.exits.push(self.push(&line, Flow::Jump(0))),
                    Some((next_pass, _)) => _ = self.push(&line, Flow::Jump(next_pass)),
                    None => self.faults.push(stray("such loop")),
                }
            }
            "label" | "goto" => _ = self.push(&line, Flow::Jump(start + 1)),
            // What a block without `.endc` runs into.
            ".end" => {}
            _ => _ = self.push(&line, Flow::Command),
        }
    }

    fn close(&mut self, line: &ScriptLine, block: OpenBlock) {
        if let Some(next_pass) = block.next_pass {
            self.push(line, Flow::Jump(next_pass));
        }
        let end = self.instructions.len();
        let test = &mut self.instructions[block.test].flow;
        *test = match test {
            Flow::NextPass { .. } => Flow::NextPass { end },
            _ => Flow::Test { otherwise: block.otherwise.unwrap_or(end), end },
        };
        block.exits.iter().for_each(|&exit| self.instructions[exit].flow = Flow::Jump(end));
    }

    /// Points each `goto` at its `label`. One without a label ends the script.
    fn resolve_labels(&mut self) {
        for at in 0..self.instructions.len() {
            let line = &self.instructions[at].line;
            let ("goto", name) = first_word(&line.text) else { continue };
            let label = self.lines().position(|other| first_word(&other.text) == ("label", name));
            if label.is_none() {
                self.faults.push(Diagnostic::error(format!("there is no `label {name}`")).at(line.span));
            }
            self.instructions[at].flow = Flow::Jump(label.unwrap_or(self.instructions.len()));
        }
    }
}
