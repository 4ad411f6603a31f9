//! The group of all the dynamic kernels of one type.

use std::sync::Arc;

use smallvec::SmallVec;

use super::affine::stamp_slope;
use super::events::ChatterDetector;
use super::meyer::MeyerCapacitance;
use super::{
    BranchChanges, BranchSelection, DeviceGroup, EvaluationContext, EvaluationCounts, GuardFindings, Linearisation,
    LinearisationPoint, StepPath,
};
use crate::device::dynamic_kernel::Derivatives;
use crate::device::{DynamicInstance, DynamicKernel, Guard, Pair};
use crate::linalg::Pattern;

/// Once a value above this has been added to a sum, taking it out again leaves more rounding than a circuit can ignore.
const HUGE: f64 = 1e9;

/// A kernel with its matrix slots: the part that every solve of a circuit shares.
#[derive(Clone)]
struct PlacedDynamicKernel<T> {
    instance: DynamicInstance<T>,
    /// A row for each flow, with a column for each control.
    slots: Vec<[u32; 4]>,
    meyer_slots: Vec<[u32; 4]>,
}

/// One kernel's last linearisation. Each vector holds the currents' items, then the charges'.
#[derive(Clone)]
struct DynamicContribution {
    /// The values of the controls at which it was made.
    at: Vec<f64>,
    /// A row for each current and charge, with a column for each control.
    slopes: Vec<f64>,
    offsets: Vec<f64>,
    /// The size of each current.
    magnitudes: Vec<f64>,
    meyer: Vec<MeyerCapacitance>,
    /// The number of the accepted point that `meyer` was last updated for.
    accepted_number: u32,
}

#[derive(Clone)]
pub struct DynamicGroup<T> {
    kernels: Arc<Vec<PlacedDynamicKernel<T>>>,
    contributions: Vec<DynamicContribution>,
    /// The indexes of the kernels that have guards.
    guarded: Vec<(usize, ChatterDetector)>,
    scratch: Derivatives,
    /// Scratch: the guards of one kernel at the three points of a step.
    guards: [Vec<Guard>; 3],
}

impl<T> Default for DynamicGroup<T> {
    fn default() -> Self {
        Self {
            kernels: Arc::default(),
            contributions: Vec::new(),
            guarded: Vec::new(),
            scratch: Derivatives::default(),
            guards: Default::default(),
        }
    }
}

impl<T: DynamicKernel> DynamicGroup<T> {
    pub fn push(&mut self, instance: DynamicInstance<T>) {
        let (controls, flows) = (instance.controls.len(), instance.flows.len());
        self.contributions.push(DynamicContribution {
            at: vec![0.0; controls],
            slopes: vec![0.0; 2 * flows * controls],
            offsets: vec![0.0; 2 * flows],
            magnitudes: vec![0.0; flows],
            meyer: vec![MeyerCapacitance::ZERO; instance.meyer.len()],
            accepted_number: 0,
        });
        if instance.kernel.has_guards() {
            self.guarded.push((self.kernels.len(), ChatterDetector::default()));
        }
        let kernel = PlacedDynamicKernel { instance, slots: Vec::new(), meyer_slots: Vec::new() };
        Arc::make_mut(&mut self.kernels).push(kernel);
    }
}

impl<T: DynamicKernel> PlacedDynamicKernel<T> {
    /// Newton on a steep `tanh` swings from one level part to the other for ever. So a move that would pass right over
    /// such a transition stops in its middle, at this share of the way.
    fn share_to_transition(&self, from: &[f64], to: &[f64], time: f64) -> Option<f64> {
        let (mut before, mut after) = (Vec::new(), Vec::new());
        self.instance.kernel.guards(from, time, &mut before);
        self.instance.kernel.guards(to, time, &mut after);
        let share = |pair| match pair {
            (Guard::Transition(a), Guard::Transition(b)) if a * b < 0.0 && a.abs().min(b.abs()) > 1.0 => {
                Some(a / (a - b))
            }
            _ => None,
        };
        before.into_iter().zip(after).filter_map(share).filter(|share| share.is_finite()).reduce(f64::min)
    }

    /// Linearises the kernel, and replaces its old contribution in `sums`.
    ///
    /// A kernel that is linear on its branch, as a switch is, comes out the same each time. It is then not counted as
    /// evaluated, so that the Jacobian's factors are kept.
    fn update(
        &self,
        state: &mut DynamicContribution,
        new: &mut Derivatives,
        context: &EvaluationContext,
        sums: &mut Linearisation,
        counts: &mut EvaluationCounts,
    ) {
        let DynamicInstance { controls, flows, meyer, .. } = &self.instance;
        let wanted = || controls.iter().map(|control| control.of(context.x));
        match context.point {
            LinearisationPoint::FirstGuess(most) => self.instance.first_guess(most, &mut state.at),
            LinearisationPoint::Limited if context.limits_transitions => {
                let wanted = read(controls, context.x);
                let share = self.share_to_transition(&state.at, &wanted, context.time);
                let step = |at: f64, wanted: f64| share.map_or(wanted, |share| at + share * (wanted - at));
                state.at.iter_mut().zip(wanted).for_each(|(at, wanted)| *at = step(*at, wanted));
            }
            _ => state.at.iter_mut().zip(wanted()).for_each(|(at, wanted)| *at = wanted),
        }
        let limited = !state.at.iter().copied().eq(wanted());
        self.instance.differentiate(&state.at, context.time, new);
        let limited = context.omits_poles && super::poles::omit(new, controls, flows) || limited;

        // The amount to stamp: the new value, less the old one if that is still in the sums.
        let mut has_changed = !meyer.is_empty();
        let mut replace = |old: &mut f64, new: f64| {
            let old = std::mem::replace(old, new);
            has_changed |= old != new;
            if context.incremental { new - old } else { new }
        };
        for (m, &flow) in flows.iter().enumerate() {
            let both = [(m, &mut sums.g, &mut sums.f0), (flows.len() + m, &mut sums.c, &mut sums.q0)];
            for (row, matrix, offsets) in both.into_iter().take(1 + usize::from(T::STORES_CHARGE)) {
                let mut offset = new.values[row];
                for (n, at) in state.at.iter().enumerate() {
                    let item = row * controls.len() + n;
                    offset -= new.slopes[item] * at;
                    let slope = replace(&mut state.slopes[item], new.slopes[item]);
                    stamp_slope(slope, &self.slots[m * controls.len() + n], matrix);
                }
                flow.add_to(offsets, replace(&mut state.offsets[row], offset));
            }
            let old = std::mem::replace(&mut state.magnitudes[m], new.values[m].abs());
            let magnitude = state.magnitudes[m] - if context.incremental { old } else { 0.0 };
            [flow.0, flow.1].into_iter().for_each(|row| sums.flow_magnitudes[row.index()] += magnitude);
        }
        let is_new_step = context.is_new_step(&mut state.accepted_number);
        for (k, capacitance) in state.meyer.iter_mut().enumerate() {
            let old = capacitance.charge;
            capacitance.update(new.meyer[k], meyer[k], is_new_step, context);
            let charge = if context.incremental { capacitance.charge.minus(&old) } else { capacitance.charge };
            charge.stamp(meyer[k], &[self.meyer_slots[k]], &mut sums.c, &mut sums.q0);
        }
        counts.evaluated += usize::from(has_changed);
        counts.limited += usize::from(limited);
        counts.huge += usize::from(state.slopes.iter().chain(&state.offsets).any(|value| value.abs() > HUGE));
    }
}

fn read(controls: &[Pair], x: &[f64]) -> SmallVec<[f64; 16]> {
    controls.iter().map(|control| control.of(x)).collect()
}

/// Each flow under each control, in the order of the slots.
fn couplings<T>(instance: &DynamicInstance<T>) -> impl Iterator<Item = (Pair, Pair)> {
    instance.flows.iter().flat_map(|&flow| instance.controls.iter().map(move |&control| (flow, control)))
}

impl<T: DynamicKernel> DeviceGroup for DynamicGroup<T> {
    fn entries(&self, visit: &mut dyn FnMut([(u32, u32); 4])) {
        for PlacedDynamicKernel { instance, .. } in self.kernels.iter() {
            couplings(instance).for_each(|(flow, control)| visit(flow.entries(control)));
            instance.meyer.iter().for_each(|&across| visit(across.entries(across)));
        }
    }

    fn place(&mut self, pattern: &Pattern) -> bool {
        let place = |PlacedDynamicKernel { instance, slots, meyer_slots }: &mut PlacedDynamicKernel<T>| {
            *slots = couplings(instance).map(|(flow, control)| flow.slots(control, pattern)).collect::<Option<_>>()?;
            *meyer_slots = instance.meyer.iter().map(|&pair| pair.slots(pair, pattern)).collect::<Option<_>>()?;
            Some(())
        };
        Arc::make_mut(&mut self.kernels).iter_mut().all(|kernel| place(kernel).is_some())
    }

    fn update(&mut self, context: &EvaluationContext, sums: &mut Linearisation, counts: &mut EvaluationCounts) {
        for (kernel, state) in self.kernels.iter().zip(&mut self.contributions) {
            kernel.update(state, &mut self.scratch, context, sums, counts);
        }
    }

    fn guarded_count(&self) -> usize {
        self.guarded.len()
    }

    fn examine_guards(&mut self, path: &StepPath, findings: &mut GuardFindings) {
        for (index, _) in self.guarded.iter().filter(|(_, chatter)| !chatter.is_chattering()) {
            let instance = &self.kernels[*index].instance;
            for ((guards, x), time) in self.guards.iter_mut().zip(path.x).zip(path.time) {
                guards.clear();
                instance.kernel.guards(&read(&instance.controls, x), time, guards);
            }
            let [start, middle, end] = &self.guards;
            for ((&start, &middle), &end) in start.iter().zip(middle).zip(end) {
                findings.add([start, middle, end], instance.flows[0]);
            }
        }
    }

    fn select_branches(&mut self, x: &[f64], time: f64, selection: BranchSelection, changes: &mut BranchChanges) {
        if self.guarded.is_empty() {
            return;
        }
        let kernels = Arc::make_mut(&mut self.kernels);
        for (index, chatter) in &mut self.guarded {
            let DynamicInstance { kernel, controls, flows, .. } = &mut kernels[*index].instance;
            let (at, mut has_changed) = (read(controls, x), false);
            match selection {
                BranchSelection::Remember => kernel.remember(&at),
                BranchSelection::Accepted { chatter_interval } => {
                    kernel.remember(&at);
                    has_changed = kernel.hold(&at, time, false);
                    chatter.record(has_changed, time, chatter_interval);
                }
                BranchSelection::Restore => _ = kernel.hold(&at, time, false),
                _ if chatter.is_chattering() => {}
                BranchSelection::Trial { one_kink } => has_changed = kernel.hold(&at, time, one_kink),
                BranchSelection::Compare => has_changed = kernel.clone().hold(&at, time, false),
                BranchSelection::MarkChattering if kernel.clone().hold(&at, time, false) => chatter.mark(),
                BranchSelection::MarkChattering => {}
                BranchSelection::Release => kernel.release(),
            }
            if chatter.is_chattering() {
                changes.chattering.get_or_insert(flows[0]);
                changes.has_chattered |= has_changed;
            } else if has_changed {
                changes.event.get_or_insert(flows[0]);
            }
        }
    }

    fn end_bypass(&mut self) {}

    fn linearised_at(&self, controls: &[Pair], flow: Pair, first_guess: Option<f64>) -> Option<Vec<f64>> {
        let is_it =
            |kernel: &PlacedDynamicKernel<T>| kernel.instance.controls == controls && kernel.instance.flows[0] == flow;
        let index = self.kernels.iter().position(is_it)?;
        let mut at = self.contributions[index].at.clone();
        first_guess.into_iter().for_each(|most| self.kernels[index].instance.first_guess(most, &mut at));
        Some(at)
    }

    fn bytes(&self) -> usize {
        let bytes = |state: &DynamicContribution| size_of_val(state) + 8 * (state.at.len() + state.slopes.len());
        self.contributions.iter().map(bytes).sum()
    }

    fn boxed_clone(&self) -> Box<dyn DeviceGroup> {
        Box::new(self.clone())
    }
}
