//! The nonlinear devices of one solve: where each is linearised, and the sum of those linearisations.
//!
//! This is also where a transient's policies on devices live: bypass, and holding Meyer capacitances and switches.

use crate::circuit::Circuit;
use crate::device::{DeviceGroups, EvaluationContext, EvaluationCounts, Linearisation, LinearisationPoint};

/// Under bypass only the changes of the devices that moved are added to the sums. That gathers rounding error, so
/// the sums are stamped afresh after this many passes.
const PASSES_BETWEEN_STAMPS: u32 = 64;
/// Meyer capacitances jump between regions, and a time step that lands on a jump has no solution. After this many
/// iterations they keep their values, which are as good a mean over the step as any.
const MEYER_ITERATIONS: usize = 3;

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
    /// A device is bypassed while its controls stay within this share of its bypass scale.
    bypass_fraction: f64,
    holds_meyer: bool,
    holds_switches: bool,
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
            holds_switches: false,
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
        let context = EvaluationContext {
            x,
            time,
            point,
            bypass_fraction: self.bypass_fraction,
            accepted: (!self.accepted.is_empty()).then_some((&self.accepted[..], self.accepted_number)),
            holds_meyer: self.holds_meyer,
            holds_switches: self.holds_switches,
            incremental,
        };
        self.counts = self.groups.update(&context, &mut self.sums);
        (self.sums.g[0], self.sums.c[0]) = (1.0, 0.0);
        self.incremental_passes_left = match self.incremental_passes_left {
            // A limited junction can stamp huge values, and subtracting them later would leave their rounding behind.
            _ if self.bypass_fraction == 0.0 || self.counts.limited > 0 => 0,
            0 => PASSES_BETWEEN_STAMPS,
            left => left - u32::from(self.counts.evaluated > 0),
        };
    }

    /// Makes the next pass stamp every device, rather than add changes.
    pub fn invalidate_sums(&mut self) {
        self.incremental_passes_left = 0;
    }

    /// Told before each iteration of a solve, counted from 1, and with 0 before the solve begins.
    #[inline]
    pub fn begin_iteration(&mut self, number: usize, follows_full_step: bool) {
        self.holds_meyer = number > MEYER_ITERATIONS && follows_full_step;
    }

    /// Makes `x` the first point of a transient.
    pub fn begin_transient(&mut self, x: &[f64], bypass_fraction: f64) {
        (self.accepted, self.bypass_fraction) = (x.to_vec(), bypass_fraction);
        self.accepted_number += 1;
        self.commit_switches(x);
    }

    /// Makes `x` the last accepted point of a transient.
    #[inline]
    pub fn accept(&mut self, x: &[f64]) {
        self.accepted.copy_from_slice(x);
        self.accepted_number = self.accepted_number.wrapping_add(1);
        self.commit_switches(x);
    }

    /// Switches remember the state that they have at `x`, for their hysteresis.
    #[inline]
    pub fn commit_switches(&mut self, x: &[f64]) {
        self.groups.commit_states(x);
    }

    /// While switches are held they keep their state whatever their controls do, so a step has no jump in it.
    pub fn hold_switches(&mut self, holds: bool) {
        self.holds_switches = holds;
    }

    /// The share of the way from the accepted point to `x` at which a held switch would first have flipped.
    #[inline]
    pub fn first_crossing(&self, x: &[f64]) -> Option<f64> {
        self.holds_switches.then(|| self.groups.crossing(&self.accepted, x))?
    }

    pub fn bytes(&self) -> usize {
        self.groups.bytes() + 8 * 2 * self.sums.g.len()
    }
}
