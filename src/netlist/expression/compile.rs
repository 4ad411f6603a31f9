//! Compiles an expression to a program: parameters are looked up, and `.func` calls are expanded in line.

use std::f64::consts::{E, PI};

use smallvec::SmallVec;

use super::dialects::LOGIC_THRESHOLD;
use super::environment::ParameterEntry;
use super::syntax::PostfixTerm;
use super::variation::Variation;
use super::{Accessor, Binary, Environment, Expression, Program, ProgramBuilder, Slot, Unary};
use crate::netlist::limits::{MAX_EXPRESSION_DEPTH, MAX_OPERATIONS};
use crate::netlist::{Diagnostic, Dialect, IntegralKind, Result, Span};

/// Where an expression stands, which decides what some names and functions mean.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum CompileMode {
    /// A parameter or a value on a card.
    Constant,
    /// A behavioural element.
    Formula,
    /// An output or a measurement. A name that is not a parameter becomes an input, to be found in the results.
    Probe,
}

/// A program's input by name, before the circuit's nodes and elements are numbered.
#[derive(Clone, Debug, PartialEq)]
pub enum Symbol {
    /// `v(a, b)`, `i(r1)`, ...
    Access(Accessor),
    /// A bare name in a probe, or the `s` of a transfer function.
    Name(String, Span),
    /// `ddt(x)`, with the program for `x`.
    Derivative(Program<Symbol>, Span),
    /// `idt(x)`, `sdt(x)` or a LAPLACE filter, with the program for `x`.
    Integral(Program<Symbol>, IntegralKind, Span),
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

/// The state of compiling one expression.
pub(super) struct Compiler<'e, 'd> {
    pub environment: &'e Environment<'d>,
    pub builder: ProgramBuilder<Symbol>,
    pub mode: CompileMode,
    /// Operators have LTspice's meanings. They never do in a probe or in a Laplace transfer function.
    pub is_ltspice: bool,
    /// How many parameter and function bodies are being compiled inside one another.
    depth: usize,
    /// The work done so far, which [`MAX_OPERATIONS`] limits: one for each term, and more for copying the arguments of
    /// `ddt` and `idt`.
    pub operations: usize,
    /// The `.func` calls being expanded, outermost first, to detect recursion.
    calls: Vec<&'e str>,
    /// The random function on which the term or expression that was compiled last depends.
    pub variation: Option<Variation>,
}

/// Where the names of an expression are looked up.
#[derive(Clone, Copy)]
struct NameScope<'a> {
    /// The innermost level of the environment that the expression can see.
    level: usize,
    /// The arguments of the function being expanded. They hide parameters of the same name.
    arguments: &'a [(&'a str, Slot)],
}

impl Environment<'_> {
    /// Adds an expression's operations to `builder`, and returns the slot of its value. `arguments` binds further
    /// names, such as the `x` of a capacitor's `Q=`.
    pub fn build(
        &self,
        builder: &mut ProgramBuilder<Symbol>,
        expression: &Expression,
        mode: CompileMode,
        arguments: &[(&str, Slot)],
    ) -> Result<Slot> {
        let mut compiler = Compiler { builder: std::mem::take(builder), ..Compiler::new(self, mode, 0) };
        compiler.is_ltspice &= arguments.iter().all(|&(name, _)| name != "s");
        let result = compiler.run(expression, NameScope { level: self.innermost(), arguments })?;
        self.warn_of(compiler.variation);
        *builder = compiler.builder;
        if builder.program(result).has_finite_constants() { Ok(result) } else { Err(not_finite(expression)) }
    }

    pub fn compile(&self, expression: &Expression, mode: CompileMode) -> Result<Program<Symbol>> {
        let mut builder = ProgramBuilder::default();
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
    pub fn new(environment: &'e Environment<'d>, mode: CompileMode, depth: usize) -> Self {
        Self {
            is_ltspice: environment.dialect == Dialect::Ltspice && mode != CompileMode::Probe,
            environment,
            builder: ProgramBuilder::default(),
            mode,
            depth,
            operations: 0,
            calls: Vec::new(),
            variation: None,
        }
    }

    /// The expression's value, or none if it depends on time or on the circuit.
    pub fn constant_value(&mut self, expression: &Expression, level: usize) -> Result<Option<f64>> {
        let result = self.run(expression, NameScope { level, arguments: &[] })?;
        match self.builder.value_of(result) {
            Some(value) if !value.is_finite() => Err(not_finite(expression)),
            value => Ok(value),
        }
    }

    /// Compiles the postfix terms with a stack of operands, and returns the slot of the result.
    fn run(&mut self, expression: &Expression, scope: NameScope) -> Result<Slot> {
        self.depth += 1;
        if self.depth > MAX_EXPRESSION_DEPTH {
            let message = format!("definitions refer to one another more than {MAX_EXPRESSION_DEPTH} deep");
            return Err(Diagnostic::error(message).at(expression.span));
        }
        let terms = expression.ltspice_terms.as_deref().filter(|_| self.is_ltspice).unwrap_or(&expression.terms);
        let (mut stack, mut variations) = (SmallVec::<[Slot; 8]>::new(), SmallVec::<[Option<Variation>; 8]>::new());
        for (term, span) in terms {
            self.operations += 1;
            if self.operations > MAX_OPERATIONS {
                let message = format!("the expression expands to more than {MAX_OPERATIONS} operations");
                return Err(Diagnostic::error(message).at(expression.span));
            }
            let count = match term {
                PostfixTerm::Number(_) | PostfixTerm::Name(_) | PostfixTerm::Access(_) => 0,
                PostfixTerm::Unary(_) => 1,
                PostfixTerm::Binary(_) | PostfixTerm::Caret | PostfixTerm::ExclusiveOr => 2,
                PostfixTerm::Select => 3,
                PostfixTerm::Call(_, count) => *count,
            };
            let first = stack.len() - count;
            let result = self.term(term, *span, &stack[first..], scope)?;
            let constant = |index: usize| self.builder.value_of(stack[first + index]);
            let inherited = Variation::inherited(term, &variations[first..], constant);
            stack.truncate(first);
            stack.push(result);
            variations.truncate(first);
            variations.push(self.variation.take().or(inherited));
        }
        self.variation = variations[0];
        self.depth -= 1;
        Ok(stack[0])
    }

    fn term(&mut self, term: &PostfixTerm, span: Span, operands: &[Slot], scope: NameScope) -> Result<Slot> {
        Ok(match term {
            PostfixTerm::Number(value) => self.builder.constant(*value),
            PostfixTerm::Name(name) => self.name(name, span, scope)?,
            PostfixTerm::Access(access) => self.builder.input(Symbol::Access((**access).clone())),
            PostfixTerm::Call(name, _) => self.call(name, span, operands, scope)?,
            PostfixTerm::Caret => self.caret(operands[0], operands[1], span),
            PostfixTerm::ExclusiveOr => self.exclusive_or(operands[0], operands[1], span),
            PostfixTerm::Unary(Unary::Not) if self.is_ltspice => {
                self.builder.with_constant(Binary::AtMost, operands[0], LOGIC_THRESHOLD)
            }
            PostfixTerm::Binary(operation @ (Binary::And | Binary::Or)) if self.is_ltspice => {
                self.on_truths(*operation, operands[0], operands[1])
            }
            PostfixTerm::Unary(operation) => self.builder.unary(*operation, operands[0]),
            PostfixTerm::Binary(Binary::Power) => self.power(operands[0], operands[1], span),
            PostfixTerm::Binary(operation) => self.builder.binary(*operation, operands[0], operands[1]),
            PostfixTerm::Select => self.builder.select(operands[0], operands[1], operands[2]),
        })
    }

    /// Resolves a name: first as an argument, then as a parameter, then as a built-in name.
    fn name(&mut self, name: &str, span: Span, scope: NameScope) -> Result<Slot> {
        if let Some(&(_, slot)) = scope.arguments.iter().find(|(argument, _)| *argument == name) {
            return Ok(slot);
        }
        let levels = &self.environment.levels[..=scope.level];
        let entries = levels.iter().enumerate().rev().filter_map(|(at, level)| Some((level.parameter(name)?, at)));
        // A parameter cannot see itself, so in a subcircuit's `r={2*r}` the second `r` is the caller's.
        if let Some((entry, level)) = entries.clone().find(|(entry, _)| !entry.in_progress.get()) {
            return self.parameter(entry, level);
        }
        if entries.count() > 0 {
            return Err(Diagnostic::error(format!("parameter `{name}` is defined in terms of itself")).at(span));
        }
        let constant = CONSTANTS.iter().find(|(constant, _)| *constant == name);
        match (name, self.mode, constant) {
            ("temp" | "temper", CompileMode::Formula, _) => Ok(self.builder.temperature()),
            ("temp" | "temper", CompileMode::Constant, _) => Ok(self.builder.constant(self.environment.celsius)),
            ("time", CompileMode::Constant | CompileMode::Formula, _) => Ok(self.builder.time()),
            (_, _, Some(&(_, value))) if self.mode != CompileMode::Probe || name != "e" => {
                Ok(self.builder.constant(value))
            }
            (_, CompileMode::Probe, _) => Ok(self.builder.input(Symbol::Name(name.into(), span))),
            // PSpice predefines `vt` as kT/q, and libraries rely on that. In the deck itself it may just as well be
            // a threshold voltage that the author forgot to define, so there it gets a warning.
            ("vt", ..) => {
                if span.file.0 == 0 {
                    let warning = Diagnostic::warning("`vt` is not defined, and is taken as the thermal voltage kT/q");
                    self.environment.report.add(warning.at(span));
                }
                let celsius = self.name("temper", span, scope)?;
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

    /// A parameter's value if it is constant. Otherwise its definition is compiled in line.
    fn parameter(&mut self, entry: &ParameterEntry, level: usize) -> Result<Slot> {
        if let Some(value) = self.environment.value_of(entry, level, self.depth)? {
            self.variation = entry.variation.get();
            return Ok(self.builder.constant(value));
        }
        let body = entry.definition.as_ref().and_then(|definition| definition.body.as_ref().ok());
        let body = body.ok_or_else(|| Diagnostic::error("the parameter has no value").at(entry.span))?;
        entry.in_progress.set(true);
        let result = self.run(body, NameScope { level, arguments: &[] });
        entry.in_progress.set(false);
        result
    }

    /// Expands a `.func`, or else applies a built-in function.
    fn call(&mut self, name: &str, span: Span, operands: &[Slot], scope: NameScope) -> Result<Slot> {
        let levels = &self.environment.levels[..=scope.level];
        let function = levels.iter().rev().find_map(|level| level.functions.get(name));
        // Inside `.func f`, a call of `f` means the built-in function, so that a deck can wrap one.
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
        let result = self.run(body, NameScope { level: scope.level, arguments: &arguments });
        self.calls.pop();
        result
    }
}
