//! Evaluates an [`Expression`] to a [`Vector`].

use num_complex::Complex64;

use super::expression::{Expression, Operator, Subscript};
use super::functions::{self, FunctionContext};
use super::interpreter::Interpreter;
use super::spectrum::Window;
use super::vector::Vector;
use super::{Result, arithmetic, fail};
use crate::netlist::Diagnostic;

/// The deepest recursion of the evaluator, which a function that calls itself would pass.
const MOST_DEPTH: usize = 120;

/// The arguments of the defined function that is being evaluated, by name.
pub type Arguments<'a> = &'a [(&'a str, Vector)];

impl Interpreter<'_, '_> {
    pub fn evaluate(&mut self, expression: &Expression) -> Result<Vector> {
        self.evaluate_with(expression, &[])
    }

    /// The value of a text that must give one real number.
    pub fn number(&mut self, text: &str) -> Result<f64> {
        self.evaluate(&Expression::parse(&text.to_lowercase())?)?.single()
    }

    fn evaluate_with(&mut self, expression: &Expression, arguments: Arguments) -> Result<Vector> {
        self.check_cancel()?;
        if self.depth == MOST_DEPTH {
            return fail("the expression is nested too deeply: does a function call itself without end?");
        }
        if self.held_bytes > self.session.plots.most_bytes {
            return fail("the expression takes too much memory");
        }
        let held_bytes = self.held_bytes;
        self.depth += 1;
        let value = self.value_of(expression, arguments);
        self.depth -= 1;
        self.held_bytes = held_bytes;
        value
    }

    /// Evaluates an operand that is kept while others are evaluated.
    fn hold(&mut self, expression: &Expression, arguments: Arguments) -> Result<Vector> {
        self.evaluate_with(expression, arguments).inspect(|value| self.held_bytes += value.bytes())
    }

    fn value_of(&mut self, expression: &Expression, arguments: Arguments) -> Result<Vector> {
        match expression {
            Expression::Number(value) if value.is_finite() => Ok(Vector::scalar(*value)),
            Expression::Number(_) => fail("the number is too large"),
            Expression::Name(name) => self.named(name, arguments),
            Expression::Access { plot, function, names } => self.access(plot, function, names, arguments),
            Expression::Call { function, arguments: given, text } => self.call(function, given, text, arguments),
            Expression::Negate(operand) => Ok(arithmetic::negate(&self.evaluate_with(operand, arguments)?)),
            Expression::Not(operand) => {
                Ok(self.evaluate_with(operand, arguments)?.map_to_real(&|z| f64::from(z == Complex64::ZERO)))
            }
            Expression::Chain(first, operations) => self.chain(first, operations, arguments),
            Expression::Conditional(parts) => self.conditional(parts, arguments),
            Expression::Index(vector, subscript) => {
                let vector = self.hold(vector, arguments)?;
                self.index(&vector, subscript, arguments)
            }
        }
    }

    fn chain(
        &mut self,
        first: &Expression,
        operations: &[(Operator, Expression)],
        arguments: Arguments,
    ) -> Result<Vector> {
        let mut left = self.hold(first, arguments)?;
        for (operator, operand) in operations {
            let right = self.evaluate_with(operand, arguments)?;
            if left.len() != right.len() && left.len().min(right.len()) > 1 {
                let message =
                    format!("vectors of {} and {} values are combined point by point", left.len(), right.len());
                let hint = "the shorter repeats its last value; `interpolate` brings a vector onto the current scale";
                self.report(Diagnostic::warning(message).hint(hint));
            }
            let result = arithmetic::apply(*operator, &left, &right);
            let what = if *operator == Operator::Divide { "a division" } else { "an operation" };
            self.check_range(&result, &[left, right], what)?;
            left = result;
        }
        Ok(left)
    }

    /// A single result that is not finite is an error. Among many it is a warning, since the others are still of use.
    fn check_range(&mut self, result: &Vector, operands: &[Vector], what: &str) -> Result<()> {
        match result.is_finite() || !operands.iter().all(Vector::is_finite) {
            true => {}
            false if result.len() == 1 => return fail(format!("{what} has no finite result")),
            false => self.warn(format!("{what} has no finite result at some points")),
        }
        Ok(())
    }

    /// With a single condition, only the chosen branch is evaluated.
    fn conditional(&mut self, [condition, then, otherwise]: &[Expression; 3], arguments: Arguments) -> Result<Vector> {
        let condition = self.hold(condition, arguments)?;
        if condition.len() == 1 {
            return self.evaluate_with(if condition.is_true() { then } else { otherwise }, arguments);
        }
        let branches = [self.hold(then, arguments)?, self.hold(otherwise, arguments)?];
        let choose = |index| branches[usize::from(condition.at(index) == Complex64::ZERO)].at(index);
        let is_complex = branches.iter().any(Vector::is_complex);
        Ok(Vector::from_values((0..condition.len()).map(choose).collect(), is_complex).shaped_like(&condition))
    }

    fn call(&mut self, name: &str, given: &[Expression], text: &str, arguments: Arguments) -> Result<Vector> {
        let defined = self.session.functions.get(&(name.to_owned(), given.len())).cloned();
        if defined.is_none() && !functions::is_function(name) {
            return self.vector_like_a_call(name, text);
        }
        let values = given.iter().map(|argument| self.hold(argument, arguments)).collect::<Result<Vec<_>>>()?;
        match defined {
            Some(function) => {
                let bound: Vec<_> = function.parameters.iter().map(String::as_str).zip(values).collect();
                self.evaluate_with(&function.body, &bound)
            }
            None => self.call_built_in(name, values),
        }
    }

    pub fn call_built_in(&mut self, name: &str, mut values: Vec<Vector>) -> Result<Vector> {
        values.iter_mut().for_each(|value| self.adopt_scale(value));
        let (angle_unit, window) = (self.angle_unit(), self.window());
        let scale = self.session.plots.current().scale.clone();
        let context = &mut FunctionContext { angle_unit, scale, window, random: &mut self.session.random };
        let result = functions::call(name, &values, context)?;
        self.check_range(&result, &values, &format!("`{name}`"))?;
        Ok(result)
    }

    /// Gives a vector without a scale that of the current plot, if their lengths agree.
    pub fn adopt_scale(&self, vector: &mut Vector) {
        if vector.scale.is_none() && vector.len() > 1 {
            vector.scale =
                self.session.plots.current().scale.clone().filter(|scale| scale.values.len() == vector.len());
        }
    }

    /// In radians.
    fn angle_unit(&self) -> f64 {
        if self.setting("units").is_some_and(|units| units.starts_with('d')) { 1f64.to_radians() } else { 1.0 }
    }

    pub fn window(&self) -> Result<Window> {
        Window::named(
            self.setting("specwindow").unwrap_or("hanning"),
            self.numeric_setting("specwindoworder").unwrap_or(2.0),
        )
    }

    fn index(&mut self, vector: &Vector, subscript: &Subscript, arguments: Arguments) -> Result<Vector> {
        let width: usize = vector.inner_dimensions.iter().product();
        let rows = vector.len() / width;
        let (first, last) = match subscript {
            Subscript::One(index) => self.row(index, rows, arguments).map(|row| (row, row))?,
            Subscript::Range(first, last) => (self.row(first, rows, arguments)?, self.row(last, rows, arguments)?),
            Subscript::ScaleRange(low, high) => {
                let (low, high) = (self.hold(low, arguments)?.single()?, self.hold(high, arguments)?.single()?);
                return self.within_scale(vector.clone(), low, high);
            }
        };
        let mut rows: Vec<usize> = (first.min(last)..=first.max(last)).collect();
        if first > last {
            rows.reverse();
        }
        let positions: Vec<usize> = rows.into_iter().flat_map(|row| row * width..(row + 1) * width).collect();
        let kept = usize::from(matches!(subscript, Subscript::One(_)));
        let inner_dimensions = vector.inner_dimensions.iter().copied().skip(kept).collect();
        Ok(Vector { inner_dimensions, ..vector.select(&positions) })
    }

    /// An index, rounded. As in ngspice, one out of range is moved to the nearer end, with a warning.
    fn row(&mut self, index: &Expression, rows: usize, arguments: Arguments) -> Result<usize> {
        let index = self.evaluate_with(index, arguments)?.single()?.round();
        let row = (index as usize).min(rows - 1);
        if row as f64 != index {
            self.warn(format!("the index {index} is outside 0 to {}, so {row} is used", rows - 1));
        }
        Ok(row)
    }

    fn within_scale(&self, mut vector: Vector, from: f64, to: f64) -> Result<Vector> {
        self.adopt_scale(&mut vector);
        let scale = &super::calculus::scale_of(&vector)?.values;
        let rounding = 1e-12 * from.abs().max(to.abs());
        let range = from.min(to) - rounding..=from.max(to) + rounding;
        let mut positions: Vec<usize> = (0..scale.len()).filter(|&index| range.contains(&scale[index])).collect();
        if from > to {
            positions.reverse();
        }
        if positions.is_empty() {
            fail(format!("no point lies between {from} and {to}"))
        } else {
            Ok(vector.select(&positions))
        }
    }
}
