//! All the kernels of one type in one array, and their share of the circuit's tangent.
//!
//! Each kernel is linearised at some point `at`, and contributes `i(at) + g (v - at)`. That one form serves three
//! ends: `at = v` is the exact current, a limited `at` is junction damping, and an old `at` is a resting device.
//!
//! A Meyer capacitance has no charge function. Its charge is a line through the last accepted point, with the mean
//! of the capacitances there and here as its slope.

use std::any::Any;
use std::array::from_fn;

use super::{Kernel, Pair, Wired};
use crate::linalg::Pattern;
use crate::linalg::real::Gradient;

/// `f(x) = g x + f0` and `q(x) = c x + q0`, near the point where the kernels were linearised.
#[derive(Clone, Debug, Default)]
pub struct Tangent {
    pub g: Vec<f64>,
    pub c: Vec<f64>,
    pub f0: Vec<f64>,
    pub q0: Vec<f64>,
    /// The sum of the sizes of the nonlinear flows in each row, against which its residual is judged.
    pub through: Vec<f64>,
}

/// Where kernels are linearised.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Aim {
    Exact,
    Limited,
    FirstGuess,
}

pub struct Pass<'a> {
    pub x: &'a [f64],
    pub time: f64,
    pub aim: Aim,
    /// The share of its reach over which a kernel may rest on its tangent.
    pub slack: f64,
    /// In a transient, the last accepted solution and its number.
    pub accepted: Option<(&'a [f64], u32)>,
    /// Whether the tangent holds the kernels' earlier contributions, so that only changes are added.
    pub incremental: bool,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Activity {
    pub evaluated: usize,
    pub limited: usize,
}

trait Bank: Any + Send + Sync {
    fn entries(&self, entries: &mut Vec<(u32, u32)>);
    /// False if the pattern lacks an entry.
    fn place(&mut self, pattern: &Pattern) -> bool;
    fn update(&mut self, pass: &Pass, tangent: &mut Tangent, activity: &mut Activity);
    fn crossing(&self, from: &[f64], to: &[f64]) -> Option<f64>;
    fn settle(&mut self, x: &[f64]);
    fn has_state(&self) -> bool;
    fn bytes(&self) -> usize;
    fn boxed_clone(&self) -> Box<dyn Bank>;
}

#[derive(Default)]
pub struct Banks(Vec<Box<dyn Bank>>);

impl Clone for Banks {
    fn clone(&self) -> Self {
        Self(self.0.iter().map(|bank| bank.boxed_clone()).collect())
    }
}

impl Banks {
    pub(super) fn add<T: Kernel<N, M, K>, const N: usize, const M: usize, const K: usize>(
        &mut self,
        wired: Wired<T, N, M, K>,
    ) {
        let found =
            self.0.iter_mut().find_map(|bank| (&mut **bank as &mut dyn Any).downcast_mut::<Array<T, N, M, K>>());
        match found {
            Some(array) => array.push(wired),
            None => {
                let mut array = Array { watches: Vec::new(), cells: Vec::new(), moved: Vec::new() };
                array.push(wired);
                self.0.push(Box::new(array));
            }
        }
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The matrix entries that the kernels fill.
    pub fn entries(&self) -> Vec<(u32, u32)> {
        let mut entries = Vec::new();
        self.0.iter().for_each(|bank| bank.entries(&mut entries));
        entries
    }

    /// Resolves every stamp to a slot. False if the pattern lacks one.
    pub fn place(&mut self, pattern: &Pattern) -> bool {
        self.0.iter_mut().all(|bank| bank.place(pattern))
    }

    pub fn update(&mut self, pass: &Pass, tangent: &mut Tangent) -> Activity {
        let mut activity = Activity::default();
        self.0.iter_mut().for_each(|bank| bank.update(pass, tangent, &mut activity));
        activity
    }

    pub fn has_state(&self) -> bool {
        self.0.iter().any(|bank| bank.has_state())
    }

    /// The share of the way from one solution to the next at which a switch first flips.
    pub fn crossing(&self, from: &[f64], to: &[f64]) -> Option<f64> {
        self.0.iter().filter_map(|bank| bank.crossing(from, to)).reduce(f64::min)
    }

    pub fn settle(&mut self, x: &[f64]) {
        self.0.iter_mut().for_each(|bank| bank.settle(x));
    }

    pub fn bytes(&self) -> usize {
        self.0.iter().map(|bank| bank.bytes()).sum()
    }
}

/// `slopes . v + offset`
#[derive(Clone, Copy)]
struct Line<const N: usize> {
    slopes: [f64; N],
    offset: f64,
}

impl<const N: usize> Line<N> {
    const ZERO: Self = Self { slopes: [0.0; N], offset: 0.0 };

    #[inline(always)]
    fn touching(flow: Gradient<N>, at: [f64; N]) -> Self {
        Self { slopes: flow.slopes, offset: (0..N).fold(flow.value, |rest, n| rest - flow.slopes[n] * at[n]) }
    }

    #[inline(always)]
    fn minus(&self, other: &Self) -> Self {
        Self { slopes: from_fn(|n| self.slopes[n] - other.slopes[n]), offset: self.offset - other.offset }
    }

    #[inline(always)]
    fn stamp(&self, flow: Pair, slots: &[[u32; 4]; N], matrix: &mut [f64], offsets: &mut [f64]) {
        for (slope, [a, b, c, d]) in self.slopes.iter().zip(slots) {
            matrix[*a as usize] += slope;
            matrix[*b as usize] -= slope;
            matrix[*c as usize] -= slope;
            matrix[*d as usize] += slope;
        }
        flow.add_to(offsets, self.offset);
    }
}

/// What one kernel adds to the tangent.
#[derive(Clone, Copy)]
struct Share<const N: usize, const M: usize, const K: usize> {
    current: [Line<N>; M],
    size: [f64; M],
    charge: [Line<N>; M],
    meyer: [Line<1>; K],
}

impl<const N: usize, const M: usize, const K: usize> Share<N, M, K> {
    const ZERO: Self =
        Self { current: [Line::ZERO; M], size: [0.0; M], charge: [Line::ZERO; M], meyer: [Line::ZERO; K] };

    #[inline(always)]
    fn minus(&self, other: &Self) -> Self {
        Self {
            current: from_fn(|m| self.current[m].minus(&other.current[m])),
            size: from_fn(|m| self.size[m] - other.size[m]),
            charge: from_fn(|m| self.charge[m].minus(&other.charge[m])),
            meyer: from_fn(|k| self.meyer[k].minus(&other.meyer[k])),
        }
    }
}

/// The little that is read to tell whether a kernel has moved, kept apart so that the scan stays in cache.
#[derive(Clone)]
struct Watch<const N: usize> {
    controls: [Pair; N],
    at: [f64; N],
    reach: f64,
}

#[derive(Clone)]
struct Cell<T, const N: usize, const M: usize, const K: usize> {
    kernel: T,
    flows: [Pair; M],
    meyer: [Pair; K],
    slots: [[[u32; 4]; N]; M],
    meyer_slots: [[[u32; 4]; 1]; K],
    share: Share<N, M, K>,
    /// The Meyer capacitances as last evaluated, and as they were at accepted point number `epoch`.
    latest: [f64; K],
    accepted: [f64; K],
    epoch: u32,
}

impl<T: Kernel<N, M, K>, const N: usize, const M: usize, const K: usize> Cell<T, N, M, K> {
    /// Linearises afresh, and says whether that was away from the solution.
    #[inline(always)]
    fn relinearise(&mut self, watch: &mut Watch<N>, pass: &Pass) -> bool {
        let wanted = watch.controls.map(|pair| pair.of(pass.x));
        let at = match pass.aim {
            Aim::Exact => wanted,
            Aim::Limited => self.kernel.limit(wanted, watch.at),
            Aim::FirstGuess => self.kernel.first_guess(),
        };
        let limited = at != wanted;
        let response = self.kernel.evaluate(Gradient::inputs(at), pass.time);
        (watch.at, watch.reach) = (at, if limited { 0.0 } else { response.reach });

        self.share.current = response.current.map(|flow| Line::touching(flow, at));
        self.share.size = response.current.map(|flow| flow.value.abs());
        if T::STORES_CHARGE {
            self.share.charge = response.charge.map(|flow| Line::touching(flow, at));
        }
        if K > 0 {
            self.turn_meyer_lines(response.meyer, pass);
        }
        limited
    }

    #[inline(always)]
    fn turn_meyer_lines(&mut self, capacitances: [f64; K], pass: &Pass) {
        if let Some((pivot, epoch)) = pass.accepted {
            if self.epoch != epoch {
                (self.accepted, self.epoch) = (self.latest, epoch);
            }
            for (k, line) in self.share.meyer.iter_mut().enumerate() {
                let slope = 0.5 * (capacitances[k] + self.accepted[k]);
                // The offset is a running sum, which one overflowed trial must not spoil.
                if slope.is_finite() {
                    line.offset += (line.slopes[0] - slope) * self.meyer[k].of(pivot);
                    line.slopes[0] = slope;
                }
            }
        } else {
            self.share.meyer = capacitances.map(|slope| Line { slopes: [slope], offset: 0.0 });
        }
        self.latest = capacitances;
    }

    #[inline(always)]
    fn stamp(&self, share: &Share<N, M, K>, tangent: &mut Tangent) {
        let Tangent { g, c, f0, q0, through } = tangent;
        for (m, &flow) in self.flows.iter().enumerate() {
            share.current[m].stamp(flow, &self.slots[m], g, f0);
            through[flow.0.index()] += share.size[m];
            through[flow.1.index()] += share.size[m];
            if T::STORES_CHARGE {
                share.charge[m].stamp(flow, &self.slots[m], c, q0);
            }
        }
        for (k, &across) in self.meyer.iter().enumerate() {
            share.meyer[k].stamp(across, &self.meyer_slots[k], c, q0);
        }
    }
}

#[derive(Clone)]
struct Array<T, const N: usize, const M: usize, const K: usize> {
    watches: Vec<Watch<N>>,
    cells: Vec<Cell<T, N, M, K>>,
    /// Scratch: the kernels that this pass evaluates.
    moved: Vec<u32>,
}

impl<T: Kernel<N, M, K>, const N: usize, const M: usize, const K: usize> Array<T, N, M, K> {
    fn push(&mut self, Wired { kernel, controls, flows, meyer }: Wired<T, N, M, K>) {
        self.watches.push(Watch { controls, at: [0.0; N], reach: 0.0 });
        self.moved.push(0);
        self.cells.push(Cell {
            kernel,
            flows,
            meyer,
            slots: [[[0; 4]; N]; M],
            meyer_slots: [[[0; 4]; 1]; K],
            share: Share::ZERO,
            latest: [0.0; K],
            accepted: [0.0; K],
            epoch: 0,
        });
    }

    /// Lists the kernels that have left their tangents, without a branch to mispredict, and counts them.
    fn find_moved(&mut self, pass: &Pass) -> usize {
        let mut count = 0;
        for (index, watch) in self.watches.iter().enumerate() {
            let radius = pass.slack * watch.reach;
            let rests =
                (0..N).fold(true, |rests, n| rests & ((watch.controls[n].of(pass.x) - watch.at[n]).abs() < radius));
            self.moved[count] = index as u32;
            count += usize::from(!rests);
        }
        count
    }
}

impl<T: Kernel<N, M, K>, const N: usize, const M: usize, const K: usize> Bank for Array<T, N, M, K> {
    fn entries(&self, entries: &mut Vec<(u32, u32)>) {
        for (cell, watch) in self.cells.iter().zip(&self.watches) {
            for flow in cell.flows {
                entries.extend(watch.controls.iter().flat_map(|&control| flow.entries(control)));
            }
            entries.extend(cell.meyer.iter().flat_map(|&across| across.entries(across)));
        }
    }

    fn place(&mut self, pattern: &Pattern) -> bool {
        let mut whole = true;
        let mut slots = |output: Pair, control| {
            output.slots(control, pattern).unwrap_or_else(|| {
                whole = false;
                [0; 4]
            })
        };
        for (cell, watch) in self.cells.iter_mut().zip(&self.watches) {
            cell.slots = cell.flows.map(|flow| watch.controls.map(|control| slots(flow, control)));
            cell.meyer_slots = cell.meyer.map(|across| [slots(across, across)]);
        }
        whole
    }

    fn update(&mut self, pass: &Pass, tangent: &mut Tangent, activity: &mut Activity) {
        let count = self.find_moved(pass);
        activity.evaluated += count;
        for &index in &self.moved[..count] {
            let (cell, watch) = (&mut self.cells[index as usize], &mut self.watches[index as usize]);
            let before = cell.share;
            activity.limited += usize::from(cell.relinearise(watch, pass));
            if pass.incremental {
                cell.stamp(&cell.share.minus(&before), tangent);
            }
        }
        if !pass.incremental {
            self.cells.iter().for_each(|cell| cell.stamp(&cell.share, tangent));
        }
    }

    fn has_state(&self) -> bool {
        T::HAS_STATE
    }

    fn crossing(&self, from: &[f64], to: &[f64]) -> Option<f64> {
        let crossing = |(cell, watch): (&Cell<T, N, M, K>, &Watch<N>)| {
            cell.kernel.crossing(watch.controls.map(|pair| pair.of(from)), watch.controls.map(|pair| pair.of(to)))
        };
        T::HAS_STATE.then(|| self.cells.iter().zip(&self.watches).filter_map(crossing).reduce(f64::min))?
    }

    fn settle(&mut self, x: &[f64]) {
        if T::HAS_STATE {
            for (cell, watch) in self.cells.iter_mut().zip(&mut self.watches) {
                cell.kernel.settle(watch.controls.map(|pair| pair.of(x)));
                watch.reach = 0.0;
            }
        }
    }

    fn bytes(&self) -> usize {
        size_of_val(&self.cells[..]) + size_of_val(&self.watches[..])
    }

    fn boxed_clone(&self) -> Box<dyn Bank> {
        Box::new(self.clone())
    }
}
