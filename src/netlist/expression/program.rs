//! The compiled form of an expression: a straight-line program, with no jumps. Each step is one operation on the
//! results of earlier steps, and the last step gives the value.

use std::sync::Arc;

use num_complex::Complex64;
use smallvec::SmallVec;

use super::{Binary, LookupTable, PhaseKind, Unary};
use crate::linalg::real::Real;
use crate::netlist::Result;

/// Refers to the result of a step, by the step's index.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Slot(pub(super) usize);

/// One step of a program.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Instruction {
    Constant(f64),
    /// An index into the program's inputs.
    Input(usize),
    Time,
    Temperature,
    Unary(Unary, Slot),
    Binary(Binary, [Slot; 2]),
    /// `[condition, yes, no]`: `yes` if the condition is not zero, else `no`.
    Select([Slot; 3]),
    Table(Arc<LookupTable>, Slot),
}

impl Instruction {
    /// In guarded arithmetic, given the results of the steps before it.
    #[inline]
    pub(super) fn evaluate<D: Real>(&self, results: &[D], inputs: &[D], time: f64, celsius: f64) -> D {
        match *self {
            Self::Constant(value) => D::constant(value),
            Self::Input(index) => inputs[index],
            Self::Time => D::constant(time),
            Self::Temperature => D::constant(celsius),
            Self::Unary(operation, x) => operation.guarded(results[x.0]),
            Self::Binary(operation, [a, b]) => operation.guarded(results[a.0], results[b.0]),
            Self::Select([test, yes, no]) => results[if results[test.0].value() != 0.0 { yes.0 } else { no.0 }],
            Self::Table(ref table, x) => table.at(results[x.0]),
        }
    }

    pub(super) fn operands(&mut self) -> &mut [Slot] {
        match self {
            Self::Unary(_, slot) | Self::Table(_, slot) => std::slice::from_mut(slot),
            Self::Binary(_, slots) => slots,
            Self::Select(slots) => slots,
            _ => &mut [],
        }
    }
}

/// A compiled function. `I` identifies an input: by name at first, and by node or element after [`Self::bind`].
#[derive(Clone, Debug, PartialEq)]
pub struct Program<I> {
    pub(super) steps: Vec<Instruction>,
    inputs: Vec<I>,
}

impl<I> Program<I> {
    pub fn inputs(&self) -> &[I] {
        &self.inputs
    }

    /// If the program ends in the lookup of a TABLE source, the program that computes the lookup's argument.
    pub fn table_input(&self) -> Option<Self>
    where
        I: Clone,
    {
        let Instruction::Table(table, input) = self.steps.last()? else { return None };
        table.is_rounded().then(|| Self { steps: self.steps[..=input.0].to_vec(), inputs: self.inputs.clone() })
    }

    pub fn uses_time(&self) -> bool {
        self.steps.contains(&Instruction::Time)
    }

    /// False if constant folding divided by zero, overflowed, or left a function's domain.
    pub fn has_finite_constants(&self) -> bool {
        self.steps.iter().all(|step| !matches!(step, Instruction::Constant(value) if !value.is_finite()))
    }

    /// The number of its steps, plus those that `of_input` counts inside each input.
    pub fn step_count(&self, of_input: fn(&I) -> usize) -> usize {
        self.steps.len() + self.inputs.iter().map(of_input).sum::<usize>()
    }

    /// The value in guarded arithmetic, given one value for each of [`Self::inputs`].
    pub fn evaluate<D: Real>(&self, inputs: &[D], time: f64, celsius: f64) -> D {
        let mut results = SmallVec::<[D; 24]>::with_capacity(self.steps.len());
        for step in &self.steps {
            results.push(step.evaluate(&results, inputs, time, celsius));
        }
        results[results.len() - 1]
    }

    /// The value of a probe. A probe has no `Time` or `Temperature` step: it gets those as inputs.
    /// Each phase is passed through `phase`, in the same order on every call.
    pub fn evaluate_complex(&self, inputs: &[Complex64], mut phase: impl FnMut(f64, PhaseKind) -> f64) -> Complex64 {
        let mut results = SmallVec::<[Complex64; 16]>::with_capacity(self.steps.len());
        for step in &self.steps {
            results.push(match *step {
                Instruction::Constant(value) => value.into(),
                Instruction::Input(index) => inputs[index],
                Instruction::Time | Instruction::Temperature => f64::NAN.into(),
                Instruction::Unary(operation @ Unary::Phase(kind), x) => {
                    phase(operation.complex(results[x.0]).re, kind).into()
                }
                Instruction::Unary(operation, x) => operation.complex(results[x.0]),
                Instruction::Binary(operation, [a, b]) => operation.complex(results[a.0], results[b.0]),
                Instruction::Select([test, yes, no]) => results[if results[test.0].re != 0.0 { yes.0 } else { no.0 }],
                Instruction::Table(ref table, x) => table.at(results[x.0].re).into(),
            });
        }
        results[results.len() - 1]
    }

    /// Whether it is a constant plus constant multiples of its inputs.
    pub fn is_affine(&self) -> bool {
        // The degree of each step in the inputs: 0, 1, or this for anything else.
        const NONLINEAR: u8 = 2;
        let mut degrees: Vec<u8> = Vec::with_capacity(self.steps.len());
        for step in &self.steps {
            let of = |slot: Slot| degrees[slot.0];
            degrees.push(match *step {
                Instruction::Input(_) => 1,
                Instruction::Time => NONLINEAR,
                Instruction::Unary(Unary::Negate, x) => of(x),
                Instruction::Binary(Binary::Add | Binary::Subtract, [a, b]) => of(a).max(of(b)),
                Instruction::Binary(Binary::Multiply, [a, b]) => (of(a) + of(b)).min(NONLINEAR),
                Instruction::Binary(Binary::Divide, [a, b]) if of(b) == 0 => of(a),
                _ if step.clone().operands().iter().all(|&slot| of(slot) == 0) => 0,
                _ => NONLINEAR,
            });
        }
        degrees.last() < Some(&NONLINEAR)
    }

    /// The same function, with each input replaced by whatever `resolve` builds for it.
    pub fn bind<J: Clone + PartialEq>(
        &self,
        mut resolve: impl FnMut(&mut ProgramBuilder<J>, &I) -> Result<Slot>,
    ) -> Result<Program<J>> {
        let mut builder = ProgramBuilder::default();
        let mut slots: Vec<Slot> = Vec::with_capacity(self.steps.len());
        for mut step in self.steps.iter().cloned() {
            step.operands().iter_mut().for_each(|slot| *slot = slots[slot.0]);
            slots.push(match step {
                Instruction::Input(index) => resolve(&mut builder, &self.inputs[index])?,
                step => builder.push(step),
            });
        }
        Ok(builder.program(slots[slots.len() - 1]))
    }
}

/// Builds a program step by step. An operation on constants is folded at once, in exact arithmetic.
pub struct ProgramBuilder<I> {
    steps: Vec<Instruction>,
    /// Each distinct input, with the step that reads it.
    inputs: Vec<(I, Slot)>,
}

impl<I> Default for ProgramBuilder<I> {
    fn default() -> Self {
        Self { steps: Vec::new(), inputs: Vec::new() }
    }
}

impl<I: Clone + PartialEq> ProgramBuilder<I> {
    fn push(&mut self, step: Instruction) -> Slot {
        self.steps.push(step);
        Slot(self.steps.len() - 1)
    }

    pub fn size(&self) -> usize {
        self.steps.len()
    }

    /// The slot's value, if it is a constant.
    pub fn value_of(&self, slot: Slot) -> Option<f64> {
        if let Instruction::Constant(value) = self.steps[slot.0] { Some(value) } else { None }
    }

    pub fn constant(&mut self, value: f64) -> Slot {
        self.push(Instruction::Constant(value))
    }

    pub fn time(&mut self) -> Slot {
        self.push(Instruction::Time)
    }

    pub fn temperature(&mut self) -> Slot {
        self.push(Instruction::Temperature)
    }

    /// The slot of an input. Equal inputs share one.
    pub fn input(&mut self, input: I) -> Slot {
        if let Some(&(_, slot)) = self.inputs.iter().find(|(known, _)| *known == input) {
            return slot;
        }
        let slot = self.push(Instruction::Input(self.inputs.len()));
        self.inputs.push((input, slot));
        slot
    }

    pub fn unary(&mut self, operation: Unary, x: Slot) -> Slot {
        self.push(
            self.value_of(x).map_or(Instruction::Unary(operation, x), |x| Instruction::Constant(operation.exact(x))),
        )
    }

    pub fn binary(&mut self, operation: Binary, a: Slot, b: Slot) -> Slot {
        match (self.value_of(a), self.value_of(b)) {
            (Some(a), Some(b)) => self.constant(operation.exact(a, b)),
            (None, Some(2.0)) if operation == Binary::Power => self.push(Instruction::Binary(Binary::Multiply, [a, a])),
            _ => self.push(Instruction::Binary(operation, [a, b])),
        }
    }

    /// `a operation b`, for a constant `b`.
    pub fn with_constant(&mut self, operation: Binary, a: Slot, b: f64) -> Slot {
        let b = self.constant(b);
        self.binary(operation, a, b)
    }

    pub fn select(&mut self, test: Slot, yes: Slot, no: Slot) -> Slot {
        match self.value_of(test) {
            Some(0.0) => no,
            Some(value) if value.is_nan() => test,
            Some(_) => yes,
            None => self.push(Instruction::Select([test, yes, no])),
        }
    }

    pub fn table(&mut self, table: LookupTable, x: Slot) -> Slot {
        match self.value_of(x) {
            Some(x) => self.constant(table.at(x)),
            None => self.push(Instruction::Table(Arc::new(table), x)),
        }
    }

    /// The polynomial of a POLY source. The coefficients follow SPICE2's order of terms: 1, a, b, a², ab, b², a³, a²b,
    /// ...
    pub fn polynomial(&mut self, variables: &[Slot], coefficients: &[f64]) -> Slot {
        // Each monomial is kept with the index of its last variable. Multiplying it only by that variable and later
        // ones generates every monomial once, in order.
        let mut terms: Vec<(Slot, usize)> = variables.iter().copied().zip(0..).collect();
        let mut parent = 0;
        while terms.len() + 1 < coefficients.len() {
            let (term, last) = terms[parent];
            for (index, &variable) in variables.iter().enumerate().skip(last) {
                terms.push((self.binary(Binary::Multiply, term, variable), index));
            }
            parent += 1;
        }
        let mut sum = self.constant(coefficients.first().copied().unwrap_or(0.0));
        for ((term, _), &coefficient) in terms.into_iter().zip(coefficients.iter().skip(1)) {
            if coefficient != 0.0 {
                let scaled = self.with_constant(Binary::Multiply, term, coefficient);
                sum = self.binary(Binary::Add, sum, scaled);
            }
        }
        sum
    }

    /// The program that computes `result`, without the steps and inputs that it does not need.
    pub fn program(&self, result: Slot) -> Program<I> {
        let mut steps = self.steps[..=result.0].to_vec();
        let mut needed = vec![false; steps.len()];
        needed[result.0] = true;
        for (index, step) in steps.iter_mut().enumerate().rev() {
            if needed[index] {
                step.operands().iter().for_each(|slot| needed[slot.0] = true);
            }
        }
        let mut program = Program { steps: Vec::new(), inputs: Vec::new() };
        let mut moved = Vec::with_capacity(steps.len());
        for (mut step, needed) in steps.into_iter().zip(needed) {
            moved.push(Slot(program.steps.len()));
            if needed {
                step.operands().iter_mut().for_each(|slot| *slot = moved[slot.0]);
                if let Instruction::Input(index) = &mut step {
                    program.inputs.push(self.inputs[*index].0.clone());
                    *index = program.inputs.len() - 1;
                }
                program.steps.push(step);
            }
        }
        program
    }
}
