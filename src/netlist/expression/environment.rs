//! The parameters and functions in scope: one level for the deck, and one for each subcircuit being expanded.
//!
//! As in ngspice, a name is looked up through the chain of callers, the innermost first. A parameter is evaluated
//! when it is first needed, so definitions may come in any order.

use std::borrow::Cow;
use std::cell::{Cell, OnceCell};

use rustc_hash::FxHashMap;

use super::compile::Compiler;
use super::variation::Variation;
use super::{CompileMode, Expression, Grammar};
use crate::netlist::report::DiagnosticLog;
use crate::netlist::text::{Cursor, parse_number};
use crate::netlist::{Diagnostic, Dialect, Parameter, Result, Span};

/// A `.param` or `.func`. A syntax error in its body is reported only if it is used.
#[derive(Clone, Debug)]
pub struct Definition {
    pub name: String,
    pub span: Span,
    /// A function's argument names. None for a parameter.
    pub arguments: Option<Vec<String>>,
    pub body: Result<Expression>,
}

/// A parameter in scope, with its value once that has been computed.
pub(super) struct ParameterEntry<'d> {
    name: Cow<'d, str>,
    pub span: Span,
    /// None if the value was given as a number.
    pub definition: Option<Cow<'d, Definition>>,
    /// Set on first use. `Ok(None)` if it depends on time or on the circuit, as `.param gain={v(a)}` does.
    pub value: OnceCell<Result<Option<f64>>>,
    /// The random function on which that value depends.
    pub variation: Cell<Option<Variation>>,
    /// Its definition is being compiled, so a reference to it now would be circular.
    pub in_progress: Cell<bool>,
    /// Set from outside its level, as by an X card or `--set`. A `.param` of the same name does not replace it.
    is_override: bool,
}

/// What the deck, or one instance of a subcircuit, defines.
#[derive(Default)]
pub(super) struct ScopeLevel<'d> {
    /// The parameters in order of definition.
    entries: Vec<ParameterEntry<'d>>,
    /// Each name's position in `entries`.
    index: FxHashMap<Cow<'d, str>, usize>,
    pub functions: FxHashMap<&'d str, &'d Definition>,
}

impl<'d> ScopeLevel<'d> {
    pub fn parameter(&self, name: &str) -> Option<&ParameterEntry<'d>> {
        self.index.get(name).map(|&index| &self.entries[index])
    }

    pub fn parameter_names(&self) -> impl Iterator<Item = &str> {
        self.entries.iter().map(|entry| &*entry.name)
    }
}

/// The names that an expression can use. It also reads the values on cards, since any of them may be an expression.
pub struct Environment<'d> {
    /// The deck's level first, then one for each subcircuit instance entered.
    pub(super) levels: Vec<ScopeLevel<'d>>,
    /// The value of `temp` and `temper` in a constant expression.
    pub celsius: f64,
    pub dialect: Dialect,
    pub report: &'d DiagnosticLog,
}

impl<'d> Environment<'d> {
    pub fn new(celsius: f64, report: &'d DiagnosticLog) -> Self {
        Self { levels: vec![ScopeLevel::default()], celsius, dialect: Dialect::Unknown, report }
    }

    /// Opens a level for a subcircuit instance.
    pub fn enter(&mut self) {
        self.levels.push(ScopeLevel::default());
    }

    pub fn leave(&mut self) {
        self.levels.pop();
    }

    /// The index of the current level.
    pub fn innermost(&self) -> usize {
        self.levels.len() - 1
    }

    fn insert(&mut self, name: Cow<'d, str>, span: Span, source: ParameterSource<'d>, is_override: bool) {
        let (definition, value) = match source {
            ParameterSource::Value(value) => (None, OnceCell::from(Ok(Some(value)))),
            ParameterSource::Definition(definition) => (Some(definition), OnceCell::new()),
        };
        let (variation, in_progress) = Default::default();
        let entry = ParameterEntry { name: name.clone(), span, definition, value, variation, in_progress, is_override };
        let innermost = self.innermost();
        let ScopeLevel { entries, index, .. } = &mut self.levels[innermost];
        match *index.entry(name).or_insert(entries.len()) {
            new if new == entries.len() => entries.push(entry),
            old if is_override || !entries[old].is_override => entries[old] = entry,
            _ => {}
        }
    }

    /// Adds a parameter or function to the current level. Of two definitions of a name, the later counts.
    pub fn define(&mut self, definition: &'d Definition) {
        if definition.arguments.is_some() {
            let innermost = self.innermost();
            self.levels[innermost].functions.insert(&definition.name, definition);
        } else {
            let source = ParameterSource::Definition(Cow::Borrowed(definition));
            self.insert(Cow::Borrowed(&definition.name), definition.span, source, false);
        }
    }

    /// Gives a parameter of the current level a value that takes priority over its `.param`.
    pub fn override_value(&mut self, name: impl Into<Cow<'d, str>>, value: f64, span: Span) {
        self.insert(name.into(), span, ParameterSource::Value(value), true);
    }

    /// Like [`Self::override_value`], for an expression that is not constant.
    pub fn override_definition(&mut self, definition: Definition) {
        self.insert(
            definition.name.clone().into(),
            definition.span,
            ParameterSource::Definition(Cow::Owned(definition)),
            true,
        );
    }

    pub fn has_parameter(&self, name: &str) -> bool {
        self.levels.iter().any(|level| level.index.contains_key(name))
    }

    /// Evaluates the current level's parameters in order of definition. Each then finds the earlier ones already
    /// computed, so a long chain of them does not recurse.
    pub fn evaluate_parameters(&self) -> impl Iterator<Item = (&str, Span, Result<Option<f64>>)> {
        let level = self.innermost();
        self.levels[level].entries.iter().map(move |entry| (&*entry.name, entry.span, self.value_of(entry, level, 0)))
    }

    /// The top-level parameters that are constant. Errors are reported only for those in the deck's own file: one in a
    /// library matters only where it is used.
    pub fn deck_parameters(&self) -> Vec<Parameter> {
        let constants = self.evaluate_parameters().filter_map(|(name, span, value)| {
            let value = if span.file.0 == 0 { self.report.check(value) } else { value.ok() };
            Some(Parameter { name: name.into(), value: value??, span })
        });
        constants.collect()
    }

    /// A parameter's value, computed on first use. None if it is not constant.
    pub(super) fn value_of(&self, entry: &ParameterEntry, level: usize, depth: usize) -> Result<Option<f64>> {
        if let Some(known) = entry.value.get() {
            return known.clone();
        }
        entry.in_progress.set(true);
        let value = entry.definition.as_ref().map_or(Ok(None), |definition| {
            let mut compiler = Compiler::new(self, CompileMode::Constant, depth);
            let value = compiler.constant_value(definition.body.as_ref().map_err(Clone::clone)?, level);
            entry.variation.set(compiler.variation);
            value
        });
        entry.in_progress.set(false);
        entry.value.get_or_init(|| value).clone()
    }

    /// The expression's value, or none if it depends on time or on the circuit.
    pub fn constant_value(&self, expression: &Expression) -> Result<Option<f64>> {
        self.constant_value_in(expression, self.innermost())
    }

    fn constant_value_in(&self, expression: &Expression, level: usize) -> Result<Option<f64>> {
        let mut compiler = Compiler::new(self, CompileMode::Constant, 0);
        compiler.constant_value(expression, level).inspect(|_| self.warn_of(compiler.variation))
    }

    /// Warns that a value which the circuit uses should have been random.
    pub(super) fn warn_of(&self, variation: Option<Variation>) {
        variation.into_iter().for_each(|variation| self.report.add(variation.warning()));
    }

    /// The value of an expression that must be constant.
    pub fn constant(&self, expression: &Expression) -> Result<f64> {
        self.constant_in(expression, self.innermost())
    }

    /// Like [`Self::constant`], but sees only the levels up to `level`.
    pub fn constant_in(&self, expression: &Expression, level: usize) -> Result<f64> {
        self.constant_value_in(expression, level)?.ok_or_else(|| {
            Diagnostic::error("this value must be constant, but depends on time, a voltage or a current")
                .at(expression.span)
                .hint("a B source takes such an expression: `B1 out 0 V=...`")
        })
    }

    /// Reads the next field of a card as a number, a parameter or a constant expression. `what` describes it in the
    /// error if it is missing.
    pub fn value(&self, cursor: &mut Cursor, what: &str) -> Result<f64> {
        let field = cursor.field().ok_or_else(|| cursor.expected(what))?;
        let Some(value) = parse_number(field) else {
            return self.constant(&Self::field_expression(cursor, field)?);
        };
        cursor.misleading_scale(field, self.dialect).into_iter().for_each(|warning| self.report.add(warning));
        Ok(value)
    }

    /// Reads a value that is not part of a list. There `4,7k` cannot be two values, so it is refused as a decimal
    /// comma.
    pub fn single_value(&self, cursor: &mut Cursor, what: &str) -> Result<f64> {
        let start = *cursor;
        let value = self.value(cursor, what)?;
        cursor.decimal_comma(cursor.since(start)).map_or(Ok(value), Err)
    }

    /// Parses a field that is not a plain number. One that looks like a mistyped number gets an error that says so.
    pub fn field_expression<'a>(cursor: &Cursor<'a>, field: &'a str) -> Result<Expression> {
        Expression::parse_all(cursor.over(field), Grammar::Circuit).map_err(|fault| {
            if field.starts_with(|c: char| c.is_ascii_digit()) && !field.contains(['(', '{', '*', '/']) {
                cursor.error(field, format!("`{field}` is not a number")).hint("numbers look like 4.7k, 1e-6 or 10Meg")
            } else {
                fault
            }
        })
    }

    /// Whether the next field is a value rather than a keyword or a name.
    pub fn at_value(&self, cursor: Cursor) -> bool {
        let names_value = |field: &str| {
            let name = field.trim_start_matches(['+', '-']).split(['*', '/', '+', '-', '(']).next().unwrap_or(field);
            self.has_parameter(name) || self.levels.iter().any(|level| level.functions.contains_key(name))
        };
        !cursor.at_assignment() && (cursor.at_value() || cursor.peek_field().is_some_and(names_value))
    }

    /// Reads values up to the first field that is not one, ignoring round brackets between them.
    pub fn values(&self, cursor: &mut Cursor) -> Result<Vec<f64>> {
        let mut values = Vec::new();
        while self.at_value(*cursor.skip_brackets()) {
            values.push(self.value(cursor, "a value")?);
        }
        Ok(values)
    }
}

enum ParameterSource<'d> {
    Value(f64),
    Definition(Cow<'d, Definition>),
}
