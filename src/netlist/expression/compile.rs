//! Turns an expression into a program, by looking up its parameters and expanding its functions.

use std::f64::consts::{E, PI};

use super::environment::Entry;
use super::syntax::Term;
use super::{Access, Binary, Builder, Environment, Expression, Program, Slot};
use crate::netlist::limits::{MAX_EXPRESSION_DEPTH, MAX_OPERATIONS};
use crate::netlist::{Diagnostic, Memory, Result, Span};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    /// A parameter or a value on a card.
    Constant,
    /// A behavioural element.
    Formula,
    /// Names that are not parameters are left to the results.
    Probe,
}

/// An input as it is written, before the circuit's names are known.
#[derive(Clone, Debug, PartialEq)]
pub enum Symbol {
    Access(Access),
    Name(String, Span),
    Derivative(Program<Symbol>, Span),
    Integral(Program<Symbol>, Memory, Span),
}

const BOLTZMANN: f64 = 1.380_649e-23;
const CHARGE: f64 = 1.602_176_634e-19;
pub const ABSOLUTE_ZERO: f64 = -273.15;

const CONSTANTS: [(&str, f64); 8] = [
    ("pi", PI),
    ("e", E),
    ("true", 1.0),
    ("false", 0.0),
    ("boltz", BOLTZMANN),
    ("echarge", CHARGE),
    ("planck", 6.626_070_15e-34),
    ("kelvin", ABSOLUTE_ZERO),
];

pub(super) struct Compiler<'e, 'd> {
    pub environment: &'e Environment<'d>,
    pub builder: Builder<Symbol>,
    pub mode: Mode,
    depth: usize,
    /// Terms met so far, and the work of copying out `ddt` and `idt` arguments.
    pub work: usize,
    /// The functions being expanded.
    calls: Vec<&'e str>,
}

/// Where the names of an expression are looked up.
#[derive(Clone, Copy)]
struct Context<'a> {
    level: usize,
    arguments: &'a [(&'a str, Slot)],
}

impl Environment<'_> {
    /// Adds an expression's steps to `builder`. `arguments` are names with a meaning of their own, as `x` has in `Q=`.
    pub fn build(
        &self,
        builder: &mut Builder<Symbol>,
        expression: &Expression,
        mode: Mode,
        arguments: &[(&str, Slot)],
    ) -> Result<Slot> {
        let mut compiler = Compiler { builder: std::mem::take(builder), ..Compiler::new(self, mode, 0) };
        let result = compiler.run(expression, Context { level: self.innermost(), arguments })?;
        *builder = compiler.builder;
        if builder.program(result).has_finite_constants() { Ok(result) } else { Err(not_finite(expression)) }
    }

    pub fn compile(&self, expression: &Expression, mode: Mode) -> Result<Program<Symbol>> {
        let mut builder = Builder::default();
        let result = self.build(&mut builder, expression, mode, &[])?;
        Ok(builder.program(result))
    }
}

fn not_finite(expression: &Expression) -> Diagnostic {
    Diagnostic::error("the expression has no finite value")
        .at(expression.span)
        .hint("look for a division by zero, an overflow, or the root or logarithm of a negative number")
}

impl<'e, 'd> Compiler<'e, 'd> {
    pub fn new(environment: &'e Environment<'d>, mode: Mode, depth: usize) -> Self {
        Self { environment, builder: Builder::default(), mode, depth, work: 0, calls: Vec::new() }
    }

    pub fn fixed(mut self, expression: &Expression, level: usize) -> Result<Option<f64>> {
        let result = self.run(expression, Context { level, arguments: &[] })?;
        match self.builder.value_of(result) {
            Some(value) if !value.is_finite() => Err(not_finite(expression)),
            value => Ok(value),
        }
    }

    fn run(&mut self, expression: &Expression, context: Context) -> Result<Slot> {
        self.depth += 1;
        if self.depth > MAX_EXPRESSION_DEPTH {
            let message = format!("definitions refer to one another more than {MAX_EXPRESSION_DEPTH} deep");
            return Err(Diagnostic::error(message).at(expression.span));
        }
        let mut stack: Vec<Slot> = Vec::new();
        for (term, span) in &expression.terms {
            self.work += 1;
            if self.work > MAX_OPERATIONS {
                let message = format!("the expression expands to more than {MAX_OPERATIONS} operations");
                return Err(Diagnostic::error(message).at(expression.span));
            }
            let count = match term {
                Term::Number(_) | Term::Name(_) | Term::Access(_) => 0,
                Term::Unary(_) => 1,
                Term::Binary(_) => 2,
                Term::Select => 3,
                Term::Call(_, count) => *count,
            };
            let first = stack.len() - count;
            let result = self.term(term, *span, &stack[first..], context)?;
            stack.truncate(first);
            stack.push(result);
        }
        self.depth -= 1;
        Ok(stack[0])
    }

    fn term(&mut self, term: &Term, span: Span, operands: &[Slot], context: Context) -> Result<Slot> {
        Ok(match term {
            Term::Number(value) => self.builder.constant(*value),
            Term::Name(name) => self.name(name, span, context)?,
            Term::Access(access) => self.builder.input(Symbol::Access((**access).clone())),
            Term::Call(name, _) => self.call(name, span, operands, context)?,
            Term::Unary(operation) => self.builder.unary(*operation, operands[0]),
            Term::Binary(Binary::Power) => self.power(operands[0], operands[1], span),
            Term::Binary(operation) => self.builder.binary(*operation, operands[0], operands[1]),
            Term::Select => self.builder.select(operands[0], operands[1], operands[2]),
        })
    }

    fn name(&mut self, name: &str, span: Span, context: Context) -> Result<Slot> {
        if let Some(&(_, slot)) = context.arguments.iter().find(|(argument, _)| *argument == name) {
            return Ok(slot);
        }
        let levels = &self.environment.levels[..=context.level];
        let entries = levels.iter().enumerate().rev().filter_map(|(at, level)| Some((level.parameter(name)?, at)));
        // In `r={2*r}` the second `r` is the caller's.
        if let Some((entry, level)) = entries.clone().find(|(entry, _)| !entry.in_progress.get()) {
            return self.parameter(entry, level);
        }
        if entries.count() > 0 {
            return Err(Diagnostic::error(format!("parameter `{name}` is defined in terms of itself")).at(span));
        }
        let constant = CONSTANTS.iter().find(|(constant, _)| *constant == name);
        match (name, self.mode, constant) {
            ("temp" | "temper", Mode::Formula, _) => Ok(self.builder.temperature()),
            ("temp" | "temper", Mode::Constant, _) => Ok(self.builder.constant(self.environment.celsius)),
            ("time", Mode::Constant | Mode::Formula, _) => Ok(self.builder.time()),
            (_, _, Some(&(_, value))) if self.mode != Mode::Probe || name != "e" => Ok(self.builder.constant(value)),
            (_, Mode::Probe, _) => Ok(self.builder.input(Symbol::Name(name.into(), span))),
            // A library may rely on PSpice's. In a deck it is as likely a threshold that was never defined.
            ("vt", ..) => {
                if span.file.0 == 0 {
                    let warning = Diagnostic::warning("`vt` is not defined, and is taken as the thermal voltage kT/q");
                    self.environment.report.add(warning.at(span));
                }
                let celsius = self.name("temper", span, context)?;
                let kelvin = self.builder.with_constant(Binary::Subtract, celsius, ABSOLUTE_ZERO);
                Ok(self.builder.with_constant(Binary::Multiply, kelvin, BOLTZMANN / CHARGE))
            }
            ("hertz" | "freq" | "frequency", ..) => {
                Err(Diagnostic::error(format!("`{name}`: values that depend on frequency are not supported")).at(span))
            }
            _ => Err(Diagnostic::error(format!("there is no parameter `{name}`"))
                .at(span)
                .hint(format!("define it with `.param {name}=...`"))
                .suggest(name, levels.iter().flat_map(|level| level.parameter_names()))),
        }
    }

    fn parameter(&mut self, entry: &Entry, level: usize) -> Result<Slot> {
        if let Some(value) = self.environment.value_of(entry, level, self.depth)? {
            return Ok(self.builder.constant(value));
        }
        let body = entry.definition.as_ref().and_then(|definition| definition.body.as_ref().ok());
        let body = body.ok_or_else(|| Diagnostic::error("the parameter has no value").at(entry.span))?;
        entry.in_progress.set(true);
        let result = self.run(body, Context { level, arguments: &[] });
        entry.in_progress.set(false);
        result
    }

    fn call(&mut self, name: &str, span: Span, operands: &[Slot], context: Context) -> Result<Slot> {
        let levels = &self.environment.levels[..=context.level];
        let function = levels.iter().rev().find_map(|level| level.functions.get(name));
        // A deck may wrap a built-in function under its own name.
        let recursive = self.calls.contains(&name);
        let Some(function) = function.filter(|_| !recursive) else {
            return self.builtin(name, operands, span)?.ok_or_else(|| {
                let defined = levels.iter().flat_map(|level| level.functions.keys().copied());
                if recursive {
                    Diagnostic::error(format!("function `{name}` calls itself")).at(span)
                } else {
                    super::builtin::unknown_function(name, operands.len(), defined).at(span)
                }
            });
        };
        let names = function.arguments.as_deref().unwrap_or_default();
        if names.len() != operands.len() {
            let message = format!("`{name}({})` is called with {} arguments", names.join(", "), operands.len());
            return Err(Diagnostic::error(message).at(span));
        }
        let arguments: Vec<_> = names.iter().map(String::as_str).zip(operands.iter().copied()).collect();
        self.calls.push(&function.name);
        let body = function.body.as_ref().map_err(Clone::clone)?;
        let result = self.run(body, Context { level: context.level, arguments: &arguments });
        self.calls.pop();
        result
    }
}
