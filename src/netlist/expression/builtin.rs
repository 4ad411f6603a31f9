//! The built-in functions of ngspice, LTspice, PSpice and HSPICE. Where they disagree, ngspice's meaning holds.

use std::f64::consts::LN_2;

use super::compile::Compiler;
use super::variation::{RANDOM_FUNCTIONS, Variation};
use super::{Binary, CompileMode, LookupTable, PhaseKind, Slot, Symbol, TableStyle, Unary};
use crate::netlist::{Diagnostic, IntegralKind, Result, Span};

/// Functions of one argument, each with all its spellings.
const UNARY: [(&[&str], Unary); 29] = [
    (&["abs", "fabs", "mag", "magnitude", "m"], Unary::Abs),
    (&["sqrt"], Unary::Sqrt),
    (&["exp", "limexp"], Unary::Exp),
    (&["ln", "log"], Unary::Ln),
    (&["log10"], Unary::Log10),
    (&["db"], Unary::Decibels),
    (&["sin"], Unary::Sin),
    (&["cos"], Unary::Cos),
    (&["tan"], Unary::Tan),
    (&["asin", "arcsin"], Unary::Asin),
    (&["acos", "arccos"], Unary::Acos),
    (&["atan", "arctan"], Unary::Atan),
    (&["sinh"], Unary::Sinh),
    (&["cosh"], Unary::Cosh),
    (&["tanh"], Unary::Tanh),
    (&["asinh"], Unary::Asinh),
    (&["acosh"], Unary::Acosh),
    (&["atanh"], Unary::Atanh),
    (&["sgn", "sign"], Unary::Sign),
    (&["u", "stp"], Unary::Step),
    (&["floor"], Unary::Floor),
    (&["ceil"], Unary::Ceil),
    (&["int"], Unary::Truncate),
    (&["round"], Unary::Round),
    (&["nint"], Unary::RoundToEven),
    (&["real", "re", "r"], Unary::RealPart),
    (&["imag", "im", "img"], Unary::ImaginaryPart),
    (&["ph", "phase", "p"], Unary::Phase(PhaseKind::Principal)),
    (&["cph"], Unary::Phase(PhaseKind::Continuous)),
];

/// Functions of one argument that are a binary operation with a constant second operand.
const WITH_CONSTANT: [(&str, Binary, f64); 11] = [
    ("uramp", Binary::Max, 0.0),
    ("sqr", Binary::Power, 2.0),
    ("square", Binary::Power, 2.0),
    ("buf", Binary::Greater, 0.5),
    ("inv", Binary::AtMost, 0.5),
    ("eq0", Binary::Equal, 0.0),
    ("ne0", Binary::Unequal, 0.0),
    ("gt0", Binary::Greater, 0.0),
    ("lt0", Binary::Less, 0.0),
    ("ge0", Binary::AtLeast, 0.0),
    ("le0", Binary::AtMost, 0.0),
];

/// Functions that [`Compiler::builtin`] matches by name. The list serves only error messages.
const OTHER_FUNCTIONS: &str = "min max limit if ternary_fcn pow pwr pwrs atan2 hypot mod fmod table tbl pwl ddt idt sdt log2 u2 \
    cbrt uplim dnlim";

/// Functions of other simulators, which get a clearer error than a misspelt name does.
const UNSUPPORTED: [&str; 8] = ["delay", "absdelay", "idtmod", "rand", "random", "white", "schedule", "spline"];

/// The error for a call with `count` arguments that matches no function. `defined` names the deck's own functions.
pub(super) fn unknown_function<'a>(name: &str, count: usize, defined: impl Iterator<Item = &'a str>) -> Diagnostic {
    let unary = UNARY.iter().flat_map(|(names, _)| names.iter().copied());
    let mut known: Vec<&str> =
        unary.chain(WITH_CONSTANT.map(|(name, ..)| name)).chain(OTHER_FUNCTIONS.split(' ')).collect();
    if known.contains(&name) {
        return Diagnostic::error(format!("`{name}` does not take {count} arguments"));
    }
    if UNSUPPORTED.contains(&name) {
        return Diagnostic::error(format!("the function `{name}` is not supported"));
    }
    known.extend(defined);
    Diagnostic::error(format!("there is no function `{name}`")).suggest(name, known)
}

impl Compiler<'_, '_> {
    /// Compiles a call of a built-in function. None if there is none with this name and this number of arguments.
    pub(super) fn builtin(&mut self, name: &str, operands: &[Slot], span: Span) -> Result<Option<Slot>> {
        let builder = &mut self.builder;
        if let [x] = *operands {
            if let Some(&(_, operation)) = UNARY.iter().find(|(names, _)| names.contains(&name)) {
                return Ok(Some(builder.unary(operation, x)));
            }
            if let Some(&(_, operation, constant)) = WITH_CONSTANT.iter().find(|(known, ..)| *known == name) {
                return Ok(Some(builder.with_constant(operation, x, constant)));
            }
        }
        Ok(Some(match (name, operands) {
            ("par", &[x]) => x,
            ("log2", &[x]) => {
                let natural = builder.unary(Unary::Ln, x);
                builder.with_constant(Binary::Divide, natural, LN_2)
            }
            ("cbrt", &[x]) => builder.with_constant(Binary::SignedPower, x, 1.0 / 3.0),
            // LTspice's soft limits. `gap` is how far `x` lies inside the bound. For `gap >= range` the result is
            // `x`. Otherwise it lies `range exp(gap / range - 1)` inside the bound.
            ("uplim" | "dnlim", &[x, bound, range]) => {
                let (upper, lower, back) =
                    if name == "uplim" { (bound, x, Binary::Subtract) } else { (x, bound, Binary::Add) };
                let gap = builder.binary(Binary::Subtract, upper, lower);
                let is_near = builder.binary(Binary::Less, gap, range);
                let share = builder.binary(Binary::Divide, gap, range);
                let share = builder.with_constant(Binary::Min, share, 1.0);
                let exponent = builder.with_constant(Binary::Subtract, share, 1.0);
                let decay = builder.unary(Unary::Exp, exponent);
                let left = builder.binary(Binary::Multiply, range, decay);
                let limited = builder.binary(back, bound, left);
                builder.select(is_near, limited, x)
            }
            ("u2", &[x]) => {
                let ramp = builder.with_constant(Binary::Max, x, 0.0);
                builder.with_constant(Binary::Min, ramp, 1.0)
            }
            ("min" | "max", &[first, ref others @ ..]) => {
                let operation = if name == "min" { Binary::Min } else { Binary::Max };
                others.iter().fold(first, |best, &next| builder.binary(operation, best, next))
            }
            ("limit", &[x, a, b]) => {
                let (low, high) = (builder.binary(Binary::Min, a, b), builder.binary(Binary::Max, a, b));
                let raised = builder.binary(Binary::Max, x, low);
                builder.binary(Binary::Min, raised, high)
            }
            ("ternary_fcn", &[test, yes, no]) => builder.select(test, yes, no),
            ("if", &[test, yes, no]) => {
                let holds = builder.with_constant(Binary::Greater, test, 0.5);
                builder.select(holds, yes, no)
            }
            // In ngspice `pow` keeps the base's sign in a parameter and drops it in a B source. `pwr` does the reverse.
            ("pow", &[base, exponent]) => match (builder.value_of(base), builder.value_of(exponent)) {
                (Some(base), Some(exponent)) if self.mode == CompileMode::Constant => {
                    builder.constant(base.powf(exponent))
                }
                _ => self.power(base, exponent, span),
            },
            ("pwr", &[a, b]) if self.mode == CompileMode::Constant || self.is_ltspice => {
                builder.binary(Binary::Power, a, b)
            }
            ("pwr" | "pwrs", &[a, b]) => builder.binary(Binary::SignedPower, a, b),
            ("atan2", &[a, b]) => builder.binary(Binary::Atan2, a, b),
            ("mod" | "fmod", &[a, b]) => builder.binary(Binary::Remainder, a, b),
            ("hypot", &[a, b]) => {
                let [a, b] = [a, b].map(|side| builder.binary(Binary::Multiply, side, side));
                let sum = builder.binary(Binary::Add, a, b);
                builder.unary(Unary::Sqrt, sum)
            }
            ("sign", &[a, b]) => {
                let (magnitude, sign) = (builder.unary(Unary::Abs, a), builder.unary(Unary::Sign, b));
                builder.binary(Binary::Multiply, magnitude, sign)
            }
            ("table" | "tbl" | "pwl", &[x, ref points @ ..]) => {
                let style = if name == "pwl" { TableStyle::Extended } else { TableStyle::Clamped };
                let table = LookupTable::new(&self.constants(points, "a table's points", span)?, style, span)?;
                self.builder.table(table, x)
            }
            ("ddt", &[x]) | ("idt" | "sdt", &[x] | &[x, _]) => {
                let initial = self.constants(&operands[1..], "an integral's initial value", span)?.pop();
                let inner = self.builder.program(x);
                self.operations += self.builder.size() + 10 * inner.step_count(Symbol::step_count);
                self.builder.input(match name {
                    "ddt" => Symbol::Derivative(inner, span),
                    _ => Symbol::Integral(inner, IntegralKind::Sum(initial.unwrap_or(0.0)), span),
                })
            }
            ("agauss" | "gauss" | "aunif" | "unif" | "mc" | "limit", &[nominal, spread, ..]) if operands.len() < 5 => {
                self.nominal(name, nominal, spread, span)
            }
            ("gauss" | "flat", &[spread]) => {
                let zero = builder.constant(0.0);
                self.nominal(name, zero, spread, span)
            }
            _ => return Ok(None),
        }))
    }

    fn constants(&self, slots: &[Slot], what: &str, span: Span) -> Result<Vec<f64>> {
        let values: Option<Vec<f64>> = slots.iter().map(|&slot| self.builder.value_of(slot)).collect();
        values.ok_or_else(|| Diagnostic::error(format!("{what} must be constant")).at(span))
    }

    /// Stands in for a random function: returns the nominal value, and notes that it should have varied.
    fn nominal(&mut self, name: &str, nominal: Slot, spread: Slot, span: Span) -> Slot {
        let function = RANDOM_FUNCTIONS.into_iter().find(|&known| known == name);
        let varies = self.builder.value_of(spread) != Some(0.0);
        self.variation = function.filter(|_| varies).map(|function| Variation { function, span });
        nominal
    }
}

impl Symbol {
    /// The number of steps in the programs nested in this input.
    fn step_count(&self) -> usize {
        match self {
            Self::Derivative(inner, _) | Self::Integral(inner, ..) => inner.step_count(Self::step_count),
            _ => 0,
        }
    }
}
