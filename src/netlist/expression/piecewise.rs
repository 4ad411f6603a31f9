//! A formula as a piecewise smooth function, for the transient's events.
//!
//! Comparisons, `u`, `sgn`, `floor` and their like jump, and `abs`, `min`, `max` and tables have kinks. Each is smooth
//! on every one of its *branches*: the intervals of its operand between those points. During a time step every such
//! operation is held on one branch, extended beyond its interval, so that the step sees a smooth function. Its
//! [`Guard`] then tells the integrator whether the operand has left the interval.

use std::sync::Arc;

use smallvec::SmallVec;

use super::program::Instruction;
use super::{Binary, LookupTable, Program, Slot, Unary};
use crate::linalg::real::Real;

/// An operand this near a boundary, relative to the values that it has had, is on it. A node that rests at exactly
/// zero is solved to about 1e-16 of its earlier values, and must not flip `v > 0` back and forth.
const ROUNDING: f64 = 1e-12;
/// Earlier values count up to this size. One division by zero would otherwise blur the boundary for good.
const LARGEST_REMEMBERED: f64 = 1e3;

/// A quantity inside a device that the integrator must not let a time step carry too far.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Guard {
    /// The held branch is the right one while `value` lies from `low` to `high`. It `is_timed` if `value`
    /// depends on time, and not on the circuit. At a kink the function bends, and elsewhere it jumps.
    Branch { value: f64, low: f64, high: f64, is_timed: bool, is_kink: bool },
    /// The operand of a smooth step such as `tanh`, which is level outside about -4 to 4.
    Transition(f64),
    /// The radians of a periodic function.
    Phase(f64),
    /// A junction's voltage beyond the onset of conduction, in units of `n kT/q`.
    Junction(f64),
}

impl Guard {
    /// How near a boundary an operand must be to count as on it, once it has had this value.
    pub fn blur(value: f64) -> f64 {
        ROUNDING * value.abs().min(LARGEST_REMEMBERED)
    }

    pub fn value(self) -> f64 {
        let (Self::Branch { value, .. } | Self::Transition(value) | Self::Phase(value) | Self::Junction(value)) = self;
        value
    }
}

/// The branch on which one operation is held.
#[derive(Clone, Copy, Debug, Default)]
pub struct Branch {
    /// The value of an operation that jumps, the side of a kink (1 or -1), or the number of a table's interval.
    choice: f64,
    /// The interval of the operand in which that choice is right.
    low: f64,
    high: f64,
    /// The largest [`Guard::blur`] of any value that the operand has had.
    blur: f64,
}

/// How an operation is divided into branches.
#[derive(Clone, Debug)]
enum Division {
    /// It jumps where its operand, or the difference of its two, is zero.
    Sign,
    /// It jumps at every whole number plus this offset.
    Integers(f64),
    /// `abs`, `min` and `max`, which have a kink at zero.
    Kink,
    /// A table, with the inputs at which it bends sharply.
    Table(Arc<[f64]>),
}

#[derive(Clone, Debug)]
struct PiecewiseStep {
    instruction: Instruction,
    /// Whether its value can change while all the branches are held.
    is_continuous: bool,
    /// Whether its value depends on any input.
    reads_circuit: bool,
    /// For a step that is held: how it is divided, and its index among the branches.
    division: Option<(Division, usize)>,
}

#[derive(Clone, Debug)]
pub struct PiecewiseProgram {
    steps: Vec<PiecewiseStep>,
    branch_count: usize,
}

type Results<D> = SmallVec<[D; 24]>;

impl PiecewiseProgram {
    pub fn new<I>(program: &Program<I>) -> Self {
        let mut piecewise = Self { steps: Vec::new(), branch_count: 0 };
        let mut slots: Vec<Slot> = Vec::new();
        for mut instruction in program.steps.iter().cloned() {
            let truth_operands = match instruction {
                Instruction::Binary(Binary::And | Binary::Or, _) => 2,
                Instruction::Select(_) => 1,
                _ => 0,
            };
            for (index, slot) in instruction.operands().iter_mut().enumerate() {
                *slot = slots[slot.0];
                // A continuous value that is used as a truth hides the comparison `value != 0`.
                if index < truth_operands && piecewise.steps[slot.0].is_continuous {
                    let zero = piecewise.push(Instruction::Constant(0.0));
                    *slot = piecewise.push(Instruction::Binary(Binary::Unequal, [*slot, zero]));
                }
            }
            slots.push(piecewise.push(instruction));
        }
        piecewise
    }

    fn push(&mut self, mut instruction: Instruction) -> Slot {
        use Binary::{AtLeast, AtMost, Equal, Greater, Less, Max, Min, Remainder, Unequal};
        let varies = instruction.operands().iter().any(|slot| self.steps[slot.0].is_continuous);
        let reads_circuit = matches!(instruction, Instruction::Input(_))
            || instruction.operands().iter().any(|slot| self.steps[slot.0].reads_circuit);
        let division = match &instruction {
            _ if !varies => None,
            Instruction::Unary(Unary::Not | Unary::Sign | Unary::Step, _)
            | Instruction::Binary(Less | AtMost | Greater | AtLeast | Equal | Unequal, _) => Some(Division::Sign),
            Instruction::Unary(Unary::Floor | Unary::Ceil | Unary::Truncate, _) | Instruction::Binary(Remainder, _) => {
                Some(Division::Integers(0.0))
            }
            Instruction::Unary(Unary::Round | Unary::RoundToEven, _) => Some(Division::Integers(0.5)),
            Instruction::Unary(Unary::Abs, _) | Instruction::Binary(Min | Max, _) => Some(Division::Kink),
            Instruction::Table(table, _) => Some(Division::Table(table.sharp_bends().into())),
            _ => None,
        };
        let is_continuous = match (&instruction, &division) {
            (Instruction::Input(_) | Instruction::Time, _) | (Instruction::Binary(Remainder, _), Some(_)) => true,
            (_, Some(Division::Sign | Division::Integers(_))) => false,
            _ => varies,
        };
        let division = division.map(|division| (division, self.branch_count));
        self.branch_count += usize::from(division.is_some());
        self.steps.push(PiecewiseStep { instruction, is_continuous, reads_circuit, division });
        Slot(self.steps.len() - 1)
    }

    /// Whether [`Self::guards`] gives any.
    pub fn has_guards(&self) -> bool {
        self.steps.iter().any(|step| step.division.is_some() || step.smooth_guard().is_some())
    }

    /// The value on the `held` branches, or with none held, the true value.
    pub fn evaluate<D: Real>(&self, inputs: &[D], time: f64, celsius: f64, held: &[Branch]) -> D {
        let results = self.run(inputs, time, celsius, |_, _, index| held.get(index).copied());
        results[results.len() - 1]
    }

    /// Gives every step's result. `branch_for` is asked about each step that can be held, given the earlier results.
    fn run<D: Real>(
        &self,
        inputs: &[D],
        time: f64,
        celsius: f64,
        mut branch_for: impl FnMut(&PiecewiseStep, &[D], usize) -> Option<Branch>,
    ) -> Results<D> {
        let mut results = Results::with_capacity(self.steps.len());
        for step in &self.steps {
            let result = match step.division.as_ref().and_then(|(_, index)| branch_for(step, &results, *index)) {
                Some(branch) => step.on_branch(&results, branch),
                None => step.instruction.evaluate(&results, inputs, time, celsius),
            };
            results.push(result);
        }
        results
    }

    /// Which steps the value depends on. Those in the unused arm of an `if` raise no events.
    fn live_steps(&self, results: &[f64]) -> SmallVec<[bool; 64]> {
        let mut live = SmallVec::<[bool; 64]>::from_elem(false, self.steps.len());
        live[self.steps.len() - 1] = true;
        for (index, step) in self.steps.iter().enumerate().rev() {
            match step.instruction {
                _ if !live[index] => {}
                Instruction::Select([test, yes, no]) => {
                    live[test.0] = true;
                    live[if results[test.0] != 0.0 { yes.0 } else { no.0 }] = true;
                }
                Instruction::Binary(_, [a, b]) => (live[a.0], live[b.0]) = (true, true),
                Instruction::Unary(_, x) | Instruction::Table(_, x) => live[x.0] = true,
                _ => {}
            }
        }
        live
    }

    /// Appends the guards. While the same branches are held, they are the same ones in the same order.
    pub fn guards(&self, inputs: &[f64], time: f64, celsius: f64, held: &[Branch], guards: &mut Vec<Guard>) {
        if held.len() != self.branch_count {
            return;
        }
        let results = self.run(inputs, time, celsius, |_, _, index| Some(held[index]));
        for (step, _) in self.steps.iter().zip(self.live_steps(&results)).filter(|(_, is_live)| *is_live) {
            if let Some((_, index)) = step.division {
                let Branch { low, high, .. } = held[index];
                guards.push(Guard::Branch {
                    value: step.operand(&results).0,
                    low,
                    high,
                    is_timed: !step.reads_circuit,
                    is_kink: step.has_kinks(),
                });
            } else if let Some(guard) = step.smooth_guard() {
                guards.push(guard(step.operand(&results).0));
            }
        }
    }

    /// Holds the branches that are right at these inputs, and says whether any that matters has changed.
    ///
    /// With `one_kink`, only one kink is passed. A steep `limit` inside a feedback loop otherwise swings from one
    /// level part to the other, and never tries the steep part between them.
    pub fn select(&self, inputs: &[f64], time: f64, celsius: f64, held: &mut Vec<Branch>, one_kink: bool) -> bool {
        let was_held = held.len() == self.branch_count;
        held.resize(self.branch_count, Branch::default());
        let mut changed = SmallVec::<[bool; 64]>::from_elem(false, self.branch_count);
        let mut has_passed_kink = false;
        let results = self.run(inputs, time, celsius, |step, results, index| {
            let (old, is_limited) = (held[index], one_kink && was_held && step.has_kinks());
            let new = step.branch_at(results, old, is_limited);
            if !(is_limited && has_passed_kink) {
                changed[index] = new.choice != old.choice && !new.choice.is_nan();
                has_passed_kink |= is_limited && changed[index];
                held[index] = new;
            }
            Some(held[index])
        });
        let matters = |(step, is_live): (&PiecewiseStep, bool)| {
            is_live && step.division.as_ref().is_some_and(|(_, index)| changed[*index])
        };
        was_held && changed.contains(&true) && self.steps.iter().zip(self.live_steps(&results)).any(matters)
    }
}

impl PiecewiseStep {
    fn has_kinks(&self) -> bool {
        matches!(self.division, Some((Division::Kink | Division::Table(_), _)))
    }

    /// For a smooth function that one long step could pass over unseen: the kind of its guard.
    fn smooth_guard(&self) -> Option<fn(f64) -> Guard> {
        match self.instruction {
            _ if !self.is_continuous => None,
            Instruction::Unary(Unary::Sin | Unary::Cos | Unary::Tan, _) => Some(Guard::Phase),
            Instruction::Unary(Unary::Tanh | Unary::Atan | Unary::Exp | Unary::Cosh, _) => Some(Guard::Transition),
            _ => None,
        }
    }

    /// The number that decides the branch, and the size of what it is compared with.
    fn operand(&self, results: &[f64]) -> (f64, f64) {
        match self.instruction {
            Instruction::Binary(Binary::Remainder, [a, b]) if results[b.0] != 0.0 => (results[a.0] / results[b.0], 0.0),
            Instruction::Binary(Binary::Remainder, _) => (0.0, 0.0),
            Instruction::Binary(_, [a, b]) => (results[a.0] - results[b.0], results[a.0].abs().min(results[b.0].abs())),
            Instruction::Unary(_, x) | Instruction::Table(_, x) => (results[x.0], 0.0),
            _ => (0.0, 0.0),
        }
    }

    /// The branch that is right for these results. With `is_limited`, a table goes no further than the next interval.
    fn branch_at(&self, results: &[f64], old: Branch, is_limited: bool) -> Branch {
        let (operand, threshold) = self.operand(results);
        let remembered = old.blur.max(Guard::blur(operand));
        let blur = remembered + ROUNDING * threshold;
        // An operation that jumps has a branch for the boundary itself: `sgn(0)` is neither -1 nor 1.
        let around = |boundary: f64, spacing: f64, blur: f64| {
            let (inside, low, high) = match operand - boundary {
                offset if offset > blur => (operand, boundary + blur, boundary + spacing - blur),
                offset if offset < -blur => (operand, boundary - spacing + blur, boundary - blur),
                _ => (boundary, boundary - blur, boundary + blur),
            };
            let choice = match self.instruction {
                Instruction::Binary(Binary::Remainder, _) => inside.trunc(),
                Instruction::Binary(comparison, _) => comparison.guarded(inside, 0.0),
                Instruction::Unary(operation, _) => operation.guarded(inside),
                _ => 0.0,
            };
            Branch { choice, low, high, blur: remembered }
        };
        match &self.division {
            Some((Division::Integers(offset), _)) => {
                let boundary = (operand - offset).round() + offset;
                around(boundary, 1.0, (blur + ROUNDING * boundary.abs()).min(1e-3))
            }
            Some((Division::Kink, _)) if operand >= -blur => {
                Branch { choice: 1.0, low: -blur, high: f64::INFINITY, blur: remembered }
            }
            Some((Division::Kink, _)) => Branch { choice: -1.0, low: f64::NEG_INFINITY, high: -blur, blur: remembered },
            Some((Division::Table(bends), _)) => {
                let mut interval = bends.partition_point(|bend| bend - blur <= operand);
                if is_limited {
                    interval = interval.clamp((old.choice as usize).saturating_sub(1), old.choice as usize + 1);
                }
                let [low, high] = table_interval(bends, interval).map(|bend| bend - blur);
                Branch { choice: interval as f64, low, high, blur: remembered }
            }
            _ => around(0.0, f64::INFINITY, blur),
        }
    }

    fn on_branch<D: Real>(&self, results: &[D], Branch { choice, .. }: Branch) -> D {
        match (&self.instruction, &self.division) {
            (Instruction::Unary(Unary::Abs, x), _) => results[x.0] * choice,
            (Instruction::Binary(Binary::Max, [a, b]), _) => results[if choice > 0.0 { a.0 } else { b.0 }],
            (Instruction::Binary(Binary::Min, [a, b]), _) => results[if choice > 0.0 { b.0 } else { a.0 }],
            (Instruction::Binary(Binary::Remainder, [a, b]), _) if results[b.0].value() != 0.0 => {
                results[a.0] - results[b.0] * choice
            }
            (Instruction::Table(table, x), Some((Division::Table(bends), _))) => {
                extend_table(table, table_interval(bends, choice as usize), results[x.0])
            }
            _ => D::constant(choice),
        }
    }
}

/// The bends before and after an interval, where interval 0 lies before the first.
fn table_interval(bends: &[f64], interval: usize) -> [f64; 2] {
    let low = interval.checked_sub(1).map_or(f64::NEG_INFINITY, |before| bends[before]);
    [low, bends.get(interval).copied().unwrap_or(f64::INFINITY)]
}

/// The table within an interval, and beyond it the straight line that leaves its nearer end.
fn extend_table<D: Real>(table: &LookupTable, [low, high]: [f64; 2], x: D) -> D {
    let inside = x.value().min(high.next_down()).max(low);
    if inside == x.value() {
        return table.at(x);
    }
    let [value, slope, _] = table.value_and_derivatives(inside);
    (x - inside) * slope + value
}
