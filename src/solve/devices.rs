//! The nonlinear devices of one solve: where each is linearised, and the sum of those linearisations.
//!
//! This is also where a transient's policies on devices live: bypass, and holding Meyer capacitances and branches.

use crate::circuit::Circuit;
use crate::device::{
    BranchChanges, BranchSelection, BypassRule, DeviceGroups, EvaluationContext, EvaluationCounts, GuardFindings,
    Linearisation, LinearisationPoint, Pair, StepPath, Swing,
};

/// Under bypass only the changes of the devices that moved are added to the sums. That gathers rounding error, so
/// the sums are stamped afresh after this many passes.
const PASSES_BETWEEN_STAMPS: u32 = 64;
/// A solve that takes more iterations than this may have passed through huge currents, whose rounding would stay in the
/// sums after they are subtracted. So its later iterations stamp afresh.
const INCREMENTAL_ITERATIONS: usize = 3;
/// Meyer capacitances jump between regions, and a time step that lands on a jump has no solution. After this many
/// iterations they keep their values, which are as good a mean over the step as any.
const MEYER_ITERATIONS: usize = 3;
/// A divisor may itself come from a formula that divides, and each pass gets one link further along such a chain.
const PASSES_WITHOUT_POLES: u8 = 4;

#[derive(Clone)]
pub struct LinearisedDevices {
    groups: DeviceGroups,
    /// The linear parts plus every device's linearisation. Empty in a linear circuit.
    sums: Linearisation,
    /// The passes that may still add changes to `sums`. At zero the next pass stamps afresh.
    incremental_passes_left: u32,
    /// What the latest pass did.
    counts: EvaluationCounts,
    /// In a transient, the last accepted solution. Otherwise empty.
    accepted: Vec<f64>,
    /// Changes with `accepted`, so that a device can tell when a point has been accepted since it was last evaluated.
    accepted_number: u32,
    /// A device is bypassed while its controls stay within this share of its bypass scale and of their swings.
    bypass_fraction: f64,
    holds_meyer: bool,
    /// Whether the solve has taken more than the usual few iterations.
    is_slow: bool,
    passes_without_poles: u8,
    /// In a transient, that of each unknown.
    swings: Vec<Swing>,
    has_guards: bool,
    /// The first flow of a device that is chattering.
    chattering: Option<Pair>,
}

impl LinearisedDevices {
    pub fn new(circuit: &Circuit) -> Self {
        Self {
            groups: circuit.device_groups().clone(),
            sums: if circuit.is_linear() { Linearisation::default() } else { circuit.linear().clone() },
            incremental_passes_left: 0,
            counts: EvaluationCounts::default(),
            accepted: Vec::new(),
            accepted_number: 0,
            bypass_fraction: 0.0,
            holds_meyer: false,
            is_slow: false,
            passes_without_poles: 0,
            swings: Vec::new(),
            has_guards: circuit.device_groups().guarded_count() > 0,
            chattering: None,
        }
    }

    pub fn groups(&self) -> &DeviceGroups {
        &self.groups
    }

    /// The whole circuit's linearisation.
    #[inline]
    pub fn linearisation<'a>(&'a self, circuit: &'a Circuit) -> &'a Linearisation {
        if self.groups.is_empty() { circuit.linear() } else { &self.sums }
    }

    pub fn counts(&self) -> EvaluationCounts {
        self.counts
    }

    /// The last accepted solution of a transient. Empty at DC.
    pub fn accepted(&self) -> &[f64] {
        &self.accepted
    }

    /// Evaluates the devices that are not bypassed, and brings the sums up to date.
    pub fn linearise(&mut self, circuit: &Circuit, x: &[f64], time: f64, point: LinearisationPoint) {
        let incremental = self.incremental_passes_left > 0;
        if !incremental {
            let (sums, linear) = (&mut self.sums, circuit.linear());
            sums.g.copy_from_slice(&linear.g);
            sums.c.copy_from_slice(&linear.c);
            [&mut sums.f0, &mut sums.q0, &mut sums.flow_magnitudes].into_iter().for_each(|vector| vector.fill(0.0));
        }
        let omits_poles = self.passes_without_poles > 0 && point != LinearisationPoint::Exact;
        self.passes_without_poles = if omits_poles { self.passes_without_poles - 1 } else { 0 };
        let context = EvaluationContext {
            x,
            time,
            point,
            bypass: BypassRule { fraction: self.bypass_fraction, swings: &self.swings, floor: circuit.options().vntol },
            accepted: (!self.accepted.is_empty()).then_some((&self.accepted[..], self.accepted_number)),
            holds_meyer: self.holds_meyer,
            limits_transitions: self.is_slow && !self.accepted.is_empty(),
            omits_poles,
            incremental,
        };
        self.counts = self.groups.update(&context, &mut self.sums);
        (self.sums.g[0], self.sums.c[0]) = (1.0, 0.0);
        self.incremental_passes_left = match self.incremental_passes_left {
            // A limited junction or a pole can stamp huge values, and subtracting them later would leave their rounding.
            _ if self.bypass_fraction == 0.0 || self.counts.limited > 0 || self.counts.huge > 0 => 0,
            0 => PASSES_BETWEEN_STAMPS,
            left => left - u32::from(self.counts.evaluated > 0),
        };
    }

    /// For the start of a solve from zero: the next few passes leave out a formula that is at a pole. An exact pass ends
    /// that.
    pub fn avoid_poles(&mut self) {
        self.passes_without_poles = PASSES_WITHOUT_POLES;
    }

    /// Makes the next pass stamp every device, rather than add changes.
    pub fn invalidate_sums(&mut self) {
        self.incremental_passes_left = 0;
    }

    /// Told before each iteration of a solve, counted from 1, and with 0 before the solve begins.
    #[inline]
    pub fn begin_iteration(&mut self, number: usize, follows_full_step: bool) {
        self.holds_meyer = number > MEYER_ITERATIONS && follows_full_step;
        self.is_slow = number > INCREMENTAL_ITERATIONS;
        if self.is_slow {
            self.invalidate_sums();
        }
    }

    /// Makes `x` the first point of a transient.
    pub fn begin_transient(&mut self, x: &[f64], bypass_fraction: f64) {
        (self.accepted, self.bypass_fraction) = (x.to_vec(), bypass_fraction);
        self.accepted_number += 1;
        if !self.groups.is_empty() {
            self.swings = x.iter().map(|&value| Swing::at(value)).collect();
        }
        self.select_branches(x, 0.0, BranchSelection::Remember);
    }

    /// Makes `x` the last accepted point of a transient.
    #[inline]
    pub fn accept(&mut self, x: &[f64]) {
        self.accepted.copy_from_slice(x);
        self.accepted_number = self.accepted_number.wrapping_add(1);
        self.swings.iter_mut().zip(x).for_each(|(swing, &value)| *swing = swing.including(value));
    }

    /// The recent swing of each unknown. Empty at DC and in a linear circuit.
    pub fn swings(&self) -> &[Swing] {
        &self.swings
    }

    /// Starts the next window of the swings. They may shrink with that, and so may every device's bypass.
    pub fn next_window(&mut self) {
        self.swings.iter_mut().zip(&self.accepted).for_each(|(swing, &value)| swing.next_window(value));
        self.groups.end_bypass();
    }

    pub fn has_guards(&self) -> bool {
        self.has_guards
    }

    /// What the guards say about a step. `middle` and `end` are the solutions in its middle and at its end, and without
    /// them the circuit stays at the last accepted point.
    #[inline]
    pub fn examine_guards(&mut self, middle_and_end: Option<[&[f64]; 2]>, time: [f64; 3]) -> GuardFindings {
        let [middle, end] = middle_and_end.unwrap_or([&self.accepted; 2]);
        self.groups.examine_guards(&StepPath { x: [&self.accepted, middle, end], time })
    }

    #[inline]
    pub fn select_branches(&mut self, x: &[f64], time: f64, selection: BranchSelection) -> BranchChanges {
        if !self.has_guards {
            return BranchChanges::default();
        }
        let changes = self.groups.select_branches(x, time, selection);
        self.chattering = changes.chattering;
        // Subtracting a closed switch's conductance would leave more rounding than an open one conducts.
        if changes.event.is_some() || changes.has_chattered {
            self.invalidate_sums();
        }
        changes
    }

    /// Holds the branches that are right at the last accepted point, which was at this time.
    pub fn hold_accepted_branches(&mut self, time: f64) {
        self.groups.select_branches(&self.accepted, time, BranchSelection::Restore);
    }

    /// The first flow of a device that is chattering.
    pub fn chattering(&self) -> Option<Pair> {
        self.chattering
    }

    pub fn bytes(&self) -> usize {
        self.groups.bytes() + 8 * 2 * self.sums.g.len() + size_of_val(&self.swings[..])
    }
}
