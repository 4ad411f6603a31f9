//! The group of all the dynamic kernels of one type.

use std::sync::Arc;

use super::affine::stamp_slope;
use super::meyer::MeyerCapacitance;
use super::{DeviceGroup, EvaluationContext, EvaluationCounts, Linearisation, LinearisationPoint};
use crate::device::dynamic_kernel::Derivatives;
use crate::device::{DynamicInstance, DynamicKernel, Pair};
use crate::linalg::Pattern;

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
    scratch: Derivatives,
}

impl<T> Default for DynamicGroup<T> {
    fn default() -> Self {
        Self { kernels: Arc::default(), contributions: Vec::new(), scratch: Derivatives::default() }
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
        let kernel = PlacedDynamicKernel { instance, slots: Vec::new(), meyer_slots: Vec::new() };
        Arc::make_mut(&mut self.kernels).push(kernel);
    }
}

impl<T: DynamicKernel> PlacedDynamicKernel<T> {
    /// Linearises the kernel, and replaces its old contribution in `sums`. True if that was not at the iterate.
    fn update(
        &self,
        state: &mut DynamicContribution,
        new: &mut Derivatives,
        context: &EvaluationContext,
        sums: &mut Linearisation,
    ) -> bool {
        let DynamicInstance { controls, flows, meyer, .. } = &self.instance;
        let is_first_guess = matches!(context.point, LinearisationPoint::FirstGuess(_));
        let mut limited = false;
        for (at, control) in state.at.iter_mut().zip(controls) {
            let wanted = control.of(context.x);
            *at = if is_first_guess { 0.0 } else { wanted };
            limited |= *at != wanted;
        }
        self.instance.differentiate(&state.at, context.time, new);

        // The amount to stamp: the new value, less the old one if that is still in the sums.
        let replace = |old: &mut f64, new: f64| {
            let old = std::mem::replace(old, new);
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
            let magnitude = replace(&mut state.magnitudes[m], new.values[m].abs());
            [flow.0, flow.1].into_iter().for_each(|row| sums.flow_magnitudes[row.index()] += magnitude);
        }
        let is_new_step = context.is_new_step(&mut state.accepted_number);
        for (k, capacitance) in state.meyer.iter_mut().enumerate() {
            let old = capacitance.charge;
            capacitance.update(new.meyer[k], meyer[k], is_new_step, context);
            let charge = if context.incremental { capacitance.charge.minus(&old) } else { capacitance.charge };
            charge.stamp(meyer[k], &[self.meyer_slots[k]], &mut sums.c, &mut sums.q0);
        }
        limited
    }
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
        counts.evaluated += self.kernels.len();
        for (kernel, state) in self.kernels.iter().zip(&mut self.contributions) {
            counts.limited += usize::from(kernel.update(state, &mut self.scratch, context, sums));
        }
    }

    fn crossing(&self, _from: &[f64], _to: &[f64]) -> Option<f64> {
        None
    }

    fn commit_states(&mut self, _x: &[f64]) {}

    fn linearised_at(&self, controls: &[Pair], flow: Pair, first_guess: Option<f64>) -> Option<Vec<f64>> {
        let is_it =
            |kernel: &PlacedDynamicKernel<T>| kernel.instance.controls == controls && kernel.instance.flows[0] == flow;
        let at = &self.contributions[self.kernels.iter().position(is_it)?].at;
        Some(if first_guess.is_some() { vec![0.0; at.len()] } else { at.clone() })
    }

    fn bytes(&self) -> usize {
        let bytes = |state: &DynamicContribution| size_of_val(state) + 8 * (state.at.len() + state.slopes.len());
        self.contributions.iter().map(bytes).sum()
    }

    fn boxed_clone(&self) -> Box<dyn DeviceGroup> {
        Box::new(self.clone())
    }
}
