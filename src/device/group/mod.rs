//! Device groups: all the kernels of one type in one array, with one dynamic call for the lot.
//!
//! Each kernel is linearised at some values `at` of its controls `v`, and contributes `i(at) + g (v - at)`. That one
//! form gives three things. With `at = v` it is the exact current. With `at` held back from `v` it is junction
//! limiting. With an `at` left from an earlier iteration it is bypass, which costs no evaluation and no stamp.

mod affine;
mod dynamic;
mod events;
mod fixed;
mod guards;
mod instance;
mod meyer;
mod poles;
mod swing;

use std::any::Any;

use super::{DynamicInstance, DynamicKernel, Kernel, KernelInstance, Pair};
use crate::linalg::Pattern;
use dynamic::DynamicGroup;
pub use events::{BranchChanges, BranchSelection};
use fixed::FixedGroup;
pub use guards::{GuardFindings, STEPS_PER_PERIOD, StepPath, StepShare};
pub use poles::is_pole;
pub use swing::Swing;

/// `f(x) = g x + f0` and `q(x) = c x + q0`, near the point where the kernels were linearised.
#[derive(Clone, Debug, Default)]
pub struct Linearisation {
    /// The entries of `G = df/dx`, by slot of the circuit's pattern.
    pub g: Vec<f64>,
    /// Those of `C = dq/dx`.
    pub c: Vec<f64>,
    pub f0: Vec<f64>,
    pub q0: Vec<f64>,
    /// The sum of the sizes of the nonlinear flows in each row, against which its residual is judged.
    pub flow_magnitudes: Vec<f64>,
}

/// Where kernels are linearised.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum LinearisationPoint {
    /// At the iterate.
    Exact,
    /// As near to it as junction limiting allows.
    Limited,
    /// At the kernel's first guess, but within this many volts of zero.
    FirstGuess(f64),
}

/// How far a kernel's controls may move while it is bypassed.
#[derive(Clone, Copy)]
pub struct BypassRule<'a> {
    /// The share of a distance that may be covered. Zero turns bypass off.
    pub fraction: f64,
    /// Of each unknown.
    pub swings: &'a [Swing],
    /// A movement that is too small to matter to any signal.
    pub floor: f64,
}

impl BypassRule<'_> {
    /// A fraction of the kernel's own [`super::KernelOutput::bypass_scale`], or of the control's recent swing if that
    /// is less. So a logic gate at rest is skipped, and a millivolt signal keeps its distortion.
    #[inline(always)]
    fn radius(&self, control: Pair, scale: f64) -> f64 {
        if self.fraction == 0.0 {
            return 0.0;
        }
        let swing = self.swings[control.0.index()].recent() + self.swings[control.1.index()].recent();
        let (by_device, by_signal) = (self.fraction * scale, self.fraction * swing + self.floor);
        if by_signal < by_device { by_signal } else { by_device }
    }
}

/// What one pass over the device groups is given.
pub struct EvaluationContext<'a> {
    pub x: &'a [f64],
    pub time: f64,
    pub point: LinearisationPoint,
    pub bypass: BypassRule<'a>,
    /// In a transient, the last accepted solution and its number.
    pub accepted: Option<(&'a [f64], u32)>,
    /// Whether Meyer capacitances keep the values that they have.
    pub holds_meyer: bool,
    /// Whether limiting also applies to the steep functions of formulas and smooth switches.
    pub limits_transitions: bool,
    /// Whether a dynamic kernel that is at a pole is left out.
    pub omits_poles: bool,
    /// Whether the sums hold the kernels' earlier contributions, so that only changes are added.
    pub incremental: bool,
}

impl EvaluationContext<'_> {
    /// Whether a point has been accepted since the one numbered `seen`, which is brought up to date.
    #[inline(always)]
    fn is_new_step(&self, seen: &mut u32) -> bool {
        self.accepted.is_some_and(|(_, number)| std::mem::replace(seen, number) != number)
    }
}

/// What one pass did, in kernels.
#[derive(Clone, Copy, Debug, Default)]
pub struct EvaluationCounts {
    /// Not bypassed.
    pub evaluated: usize,
    /// Linearised away from the iterate.
    pub limited: usize,
    /// Formulas at or near a pole, whose values dwarf all others.
    pub huge: usize,
}

/// The methods of [`DeviceGroups`], for one group.
trait DeviceGroup: Any + Send + Sync {
    fn entries(&self, visit: &mut dyn FnMut([(u32, u32); 4]));
    /// False if the pattern lacks an entry.
    fn place(&mut self, pattern: &Pattern) -> bool;
    fn update(&mut self, context: &EvaluationContext, sums: &mut Linearisation, counts: &mut EvaluationCounts);
    fn guarded_count(&self) -> usize;
    fn examine_guards(&mut self, path: &StepPath, findings: &mut GuardFindings);
    fn select_branches(&mut self, x: &[f64], time: f64, selection: BranchSelection, changes: &mut BranchChanges);
    fn end_bypass(&mut self);
    fn linearised_at(&self, controls: &[Pair], flow: Pair, first_guess: Option<f64>) -> Option<Vec<f64>>;
    fn bytes(&self) -> usize;
    fn boxed_clone(&self) -> Box<dyn DeviceGroup>;
}

#[derive(Default)]
pub struct DeviceGroups(Vec<Box<dyn DeviceGroup>>);

impl Clone for DeviceGroups {
    fn clone(&self) -> Self {
        Self(self.0.iter().map(|group| group.boxed_clone()).collect())
    }
}

impl DeviceGroups {
    pub(super) fn add<T: Kernel<N, M, K>, const N: usize, const M: usize, const K: usize>(
        &mut self,
        instance: KernelInstance<T, N, M, K>,
    ) {
        self.group::<FixedGroup<T, N, M, K>>().push(instance);
    }

    pub(super) fn add_dynamic<T: DynamicKernel>(&mut self, instance: DynamicInstance<T>) {
        self.group::<DynamicGroup<T>>().push(instance);
    }

    /// The group of this type, which is added if there is none yet.
    fn group<G: DeviceGroup + Default>(&mut self) -> &mut G {
        let index = self.0.iter().position(|group| (&**group as &dyn Any).is::<G>()).unwrap_or_else(|| {
            self.0.push(Box::<G>::default());
            self.0.len() - 1
        });
        (&mut *self.0[index] as &mut dyn Any).downcast_mut().expect("the group was found by its type")
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Calls `visit(row, column)` for the matrix entries that the kernels fill, with repeats.
    pub fn entries(&self, mut visit: impl FnMut(u32, u32)) {
        let mut visit = |entries: [(u32, u32); 4]| entries.into_iter().for_each(|(row, column)| visit(row, column));
        self.0.iter().for_each(|group| group.entries(&mut visit));
    }

    /// Resolves every stamp to a slot. False if the pattern lacks one.
    pub fn place(&mut self, pattern: &Pattern) -> bool {
        self.0.iter_mut().all(|group| group.place(pattern))
    }

    /// Linearises the kernels that are not bypassed, and stamps them.
    pub fn update(&mut self, context: &EvaluationContext, sums: &mut Linearisation) -> EvaluationCounts {
        let mut counts = EvaluationCounts::default();
        self.0.iter_mut().for_each(|group| group.update(context, sums, &mut counts));
        counts
    }

    /// Where the kernel with these controls and this first flow was last linearised, or else its first guess
    /// within the given volts.
    pub fn linearised_at(&self, controls: &[Pair], flow: Pair, first_guess: Option<f64>) -> Option<Vec<f64>> {
        self.0.iter().find_map(|group| group.linearised_at(controls, flow, first_guess))
    }

    /// The number of kernels that have guards.
    pub fn guarded_count(&self) -> usize {
        self.0.iter().map(|group| group.guarded_count()).sum()
    }

    #[inline]
    pub fn examine_guards(&mut self, path: &StepPath) -> GuardFindings {
        let mut findings = GuardFindings::default();
        self.0.iter_mut().for_each(|group| group.examine_guards(path, &mut findings));
        findings
    }

    #[inline]
    pub fn select_branches(&mut self, x: &[f64], time: f64, selection: BranchSelection) -> BranchChanges {
        let mut changes = BranchChanges::default();
        self.0.iter_mut().for_each(|group| group.select_branches(x, time, selection, &mut changes));
        changes
    }

    /// Makes the next pass evaluate every kernel.
    pub fn end_bypass(&mut self) {
        self.0.iter_mut().for_each(|group| group.end_bypass());
    }

    pub fn bytes(&self) -> usize {
        self.0.iter().map(|group| group.bytes()).sum()
    }
}
