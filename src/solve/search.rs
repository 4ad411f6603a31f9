//! The search for all the operating points of a circuit. It can find many, and cannot prove that there are no more.
//!
//! 1. Each **continuation** runs from the solve's own start.
//! 2. From each point found, one node after another is held and moved away in both directions. That **traces** the
//!    current which the node then needs, and wherever it changes sign lies another point.
//! 3. **Seeded starts** hold a few nodes at pseudo-random voltages and let them go. **Deflation** keeps Newton from the
//!    points that are known.
//! 4. Branch currents are traced as the nodes were, for points that differ in no voltage.

use std::sync::Arc;

use super::holds::Hold;
use super::steering::Steering;
use super::{Instability, Method, Newton, Outcome, Settings, instability};
use crate::circuit::Circuit;
use crate::device::{Unknown, UnknownUnit};
use crate::linalg::Cancel;
use crate::netlist::{Continuation, Damping};

/// What every front end says of the result.
pub const SEARCH_IS_NO_PROOF: &str = "the search cannot prove that there are no more";

const MOST_POINTS: usize = 100;
/// The iterations times the matrix's entries stay within this, and the iterations within these bounds.
const MOST_WORK: usize = 60_000_000;
const ITERATIONS: [usize; 2] = [3_000, 200_000];
/// The nodes that are traced from each point. A larger circuit's are a sample.
const MOST_TRACED: usize = 48;
/// A trace starts with a step of these volts, and crosses the range of the known voltages in this many steps. Beyond
/// that its steps grow, until it is this many ranges out or the node needs these amperes.
const FIRST_STEP: f64 = 4e-3;
const STEPS_IN_RANGE: f64 = 32.0;
const FURTHEST: f64 = 50.0;
const MOST_AMPERES: f64 = 1e6;
/// The branch currents that are traced from each point, and the first and the last change of each, in amperes.
const MOST_TRACED_CURRENTS: usize = 8;
const CURRENT_CHANGES: [f64; 2] = [1e-6, 1e3];
const BISECTIONS: usize = 8;
const SEEDED_STARTS: usize = 40;
/// Each point is solved to this, so that two which differ are really two.
const RELTOL: f64 = 1e-6;
/// Fewer volts or amperes than this are what rounding has left of zero.
const NEGLIGIBLE: f64 = 1e-24;

#[derive(Clone, Debug)]
pub struct OperatingPoint {
    pub x: Arc<[f64]>,
    pub instability: Option<Instability>,
}

#[derive(Clone, Debug, Default)]
pub struct OperatingPoints {
    /// By the voltage of the node on which they differ most.
    pub points: Vec<OperatingPoint>,
    pub iterations: usize,
    /// Whether the search was cancelled or met one of its bounds, and so left starts untried.
    pub was_cut_short: bool,
}

impl OperatingPoints {
    /// Searches the equations of `start`, which is a DC solve at iteration 0.
    pub fn find(start: &Newton, cancel: &Cancel) -> Self {
        let circuit = start.circuit();
        let settings =
            Settings { method: Method::Newton, damping: Damping::Junction, max_iterations: None, ..start.settings() };
        let mut start = start.clone();
        start.set_cancel(cancel.clone());
        let mut search = Search {
            free: start.clone(),
            held: start.clone(),
            settings: Settings { continuation: Continuation::None, ..settings },
            cancel,
            most_iterations: (MOST_WORK / circuit.pattern().slot_count()).clamp(ITERATIONS[0], ITERATIONS[1]),
            random: fastrand::Rng::with_seed(1),
            traced: 0,
            found: Self::default(),
        };
        let continuations =
            [Continuation::Auto, Continuation::Source, Continuation::Gmin, Continuation::PseudoTransient];
        for continuation in continuations.into_iter().take(if circuit.is_linear() { 1 } else { 4 }) {
            search.free = start.clone();
            search.free.set_settings(Settings { continuation, ..settings });
            search.finish_free_solve();
        }
        for _ in (0..SEEDED_STARTS).filter(|_| !circuit.is_linear()) {
            search.trace_from_new_points();
            search.seeded_start();
        }
        if !circuit.is_linear() {
            search.trace_from_new_points();
            search.trace_currents();
        }
        let mut found = Self { was_cut_short: search.is_over(), ..search.found };
        if let Some(node) = found.telling_nodes(circuit).first() {
            found.points.sort_by(|a, b| a.x[node.index()].total_cmp(&b.x[node.index()]));
        }
        found
    }

    /// The nodes on which the points differ, those that differ most first. For a single point, all nodes. If they
    /// differ on no node, the currents in which they do.
    pub fn telling_nodes(&self, circuit: &Circuit) -> Vec<Unknown> {
        let spread = |node: usize| {
            let volts = || self.points.iter().map(|point| point.x[node]);
            // In whole millivolts, so that rounding does not reorder the nodes of a symmetric circuit.
            (1e3 * (volts().fold(f64::MIN, f64::max) - volts().fold(f64::MAX, f64::min))).round() as u64
        };
        let mut nodes: Vec<_> = (1..circuit.netlist().nodes.len()).collect();
        nodes.retain(|&node| self.points.len() < 2 || spread(node) > 0);
        if nodes.is_empty() {
            let differs = |row: usize| self.points.iter().any(|it| (it.x[row] - self.points[0].x[row]).abs() > 1e-6);
            nodes.extend(current_rows(circuit).filter(|&row| differs(row)));
        }
        nodes.sort_by_cached_key(|&node| std::cmp::Reverse(spread(node)));
        nodes.into_iter().map(|node| Unknown(node as u32)).collect()
    }

    /// Whether `.nodeset` lines can choose the point `x`: whether no other has the same node voltages.
    pub fn nodesets_can_choose(&self, circuit: &Circuit, x: &[f64]) -> bool {
        let count = circuit.netlist().nodes.len();
        let is_alike = |other: &[f64]| x[..count].iter().zip(other).all(|(a, b)| (a - b).abs() < 1e-6);
        self.points.iter().filter(|point| is_alike(&point.x)).count() < 2
    }

    /// `V` or `A`, for one of [`Self::telling_nodes`].
    pub fn unit(circuit: &Circuit, unknown: Unknown) -> &'static str {
        if circuit.units()[unknown.index()] == UnknownUnit::Volt { "V" } else { "A" }
    }

    /// `3 operating points, 2 of them stable`
    pub fn summary(&self) -> String {
        let stable = self.points.iter().filter(|point| point.instability.is_none()).count();
        let found = match (self.points.len(), stable) {
            (0, _) => "no operating point".into(),
            (1, 0) => "1 operating point, which is unstable".into(),
            (1, _) => "1 operating point, which is stable".into(),
            (count, _) => format!("{count} operating points, {stable} of them stable"),
        };
        if self.was_cut_short { format!("{found}, before the search was cut short") } else { found }
    }
}

fn current_rows(circuit: &Circuit) -> impl Iterator<Item = usize> {
    (1..circuit.size()).filter(|&row| circuit.units()[row] == UnknownUnit::Ampere)
}

/// Two solutions are each only known to within its tolerance, so they may differ by several times that.
pub(super) fn is_same_solution(newton: &Newton, other: &[f64]) -> bool {
    newton.step_tests().all(|test| {
        let row = test.unknown.index();
        let floor = match newton.circuit().units()[row] {
            UnknownUnit::Volt => 1e-3,
            UnknownUnit::Ampere => 1e-6 + 0.05 * other[row].abs(),
        };
        (newton.x()[row] - other[row]).abs() <= 10.0 * test.tolerance + floor
    })
}

/// A solution with one node held, and the current that leaves that node through the circuit.
#[derive(Clone)]
struct TracePoint {
    x: Vec<f64>,
    amperes: f64,
}

struct Search<'a> {
    /// A solver of the circuit itself, and one in which nodes are held.
    free: Newton,
    held: Newton,
    /// Plain Newton.
    settings: Settings,
    cancel: &'a Cancel,
    most_iterations: usize,
    random: fastrand::Rng,
    /// The number of points from which the nodes have been traced.
    traced: usize,
    found: OperatingPoints,
}

impl Search<'_> {
    fn is_over(&self) -> bool {
        self.cancel.is_raised()
            || self.found.iterations >= self.most_iterations
            || self.found.points.len() >= MOST_POINTS
    }

    /// Runs the solve that `free` has pending, and keeps its solution if that is new.
    fn finish_free_solve(&mut self) {
        let converges = |search: &mut Self| {
            let outcome = search.free.run(search.cancel);
            search.found.iterations += search.free.k();
            outcome == Some(Outcome::Converged)
        };
        let is_known = |search: &Self| search.found.points.iter().any(|it| is_same_solution(&search.free, &it.x));
        if self.is_over() || !converges(self) {
            return;
        }
        let rough = self.free.clone();
        self.free.start_at(rough.x(), Settings { reltol: self.settings.reltol.min(RELTOL), ..self.settings });
        if !converges(self) {
            self.free = rough;
        }
        if !is_known(self) {
            let x = self.free.x().iter().map(|&value| if value.abs() < NEGLIGIBLE { 0.0 } else { value }).collect();
            self.found.points.push(OperatingPoint { x, instability: instability(&self.free) });
        }
    }

    /// The solution with these nodes held, from `x`. None if there is none, or if a source fixes one of them.
    fn solve_held(&mut self, x: &[f64], nodes: &[(Unknown, f64)]) -> Option<Vec<f64>> {
        let circuit = Arc::clone(self.held.circuit());
        let holds = nodes.iter().map(|&(node, volts)| Hold::firm(&circuit, node.alone(), volts)).collect();
        self.held.iteration_mut().problem_mut().0.set_holds(holds);
        self.held.start_at(x, Settings { patience: self.settings.patience.min(40), ..self.settings });
        let outcome = (!self.is_over()).then(|| self.held.run(self.cancel))?;
        self.found.iterations += self.held.k();
        (outcome == Some(Outcome::Converged)).then(|| self.held.x().to_vec())
    }

    fn trace_point(&mut self, from: &[f64], node: Unknown, volts: f64) -> Option<TracePoint> {
        let x = self.solve_held(from, &[(node, volts)])?;
        self.free.start_at(&x, self.settings);
        Some(TracePoint { amperes: self.free.residual()[node.index()], x })
    }

    /// The lowest and highest node voltage of the points so far, at least a volt apart.
    fn range(&self) -> [f64; 2] {
        let count = self.free.circuit().netlist().nodes.len();
        let volts = self.found.points.iter().flat_map(|point| &point.x[..count]);
        let [low, high] = volts.fold([0.0; 2], |[low, high], volts| [volts.min(low), volts.max(high)]);
        let margin = (0.5 * (1.0 - (high - low))).max(0.0);
        [low - margin, high + margin]
    }

    fn shuffled_nodes(&mut self) -> Vec<Unknown> {
        let mut nodes: Vec<_> = (1..self.free.circuit().netlist().nodes.len() as u32).map(Unknown).collect();
        self.random.shuffle(&mut nodes);
        nodes
    }

    fn trace_from_new_points(&mut self) {
        while let Some(point) = self.found.points.get(self.traced).filter(|_| !self.is_over()) {
            let x = Arc::clone(&point.x);
            for node in self.shuffled_nodes().into_iter().take(MOST_TRACED) {
                [1.0, -1.0].into_iter().for_each(|direction| self.trace(&x, node, direction));
            }
            self.traced += 1;
        }
    }

    fn trace(&mut self, point: &[f64], node: Unknown, direction: f64) {
        let ([low, high], mut failures) = (self.range(), 0);
        let (mut volts, mut step, mut last) = (point[node.index()], FIRST_STEP, None::<TracePoint>);
        while volts.abs() < FURTHEST * (high - low) && failures < 3 {
            volts += direction * step;
            step *= 1.5;
            if (low..=high).contains(&volts) {
                step = step.min((high - low) / STEPS_IN_RANGE);
            }
            let Some(next) = self.trace_point(last.as_ref().map_or(point, |last| &last.x), node, volts) else {
                failures += 1;
                continue;
            };
            let is_fixed = (next.x[node.index()] - volts).abs() > 0.5 * FIRST_STEP;
            if is_fixed || next.amperes.abs() > MOST_AMPERES {
                return;
            }
            if let Some(last) = last.take().filter(|last| last.amperes * next.amperes <= 0.0) {
                self.close_in(last, next.clone(), node);
            }
            last = Some(next);
        }
    }

    fn trace_currents(&mut self) {
        let mut currents: Vec<_> = current_rows(self.free.circuit()).map(|row| Unknown(row as u32)).collect();
        let mut traced = 0;
        while let Some(point) = self.found.points.get(traced).filter(|_| !self.is_over()) {
            let x = Arc::clone(&point.x);
            self.random.shuffle(&mut currents);
            for &current in currents.iter().take(MOST_TRACED_CURRENTS) {
                [1.0, -1.0].into_iter().for_each(|direction| self.trace_current(&x, current, direction));
            }
            self.trace_from_new_points();
            traced += 1;
        }
    }

    /// A hold on a branch's row fixes its current, and that row's residual is then the voltage that the branch lacks.
    fn trace_current(&mut self, point: &[f64], current: Unknown, direction: f64) {
        let (mut change, mut last) = (CURRENT_CHANGES[0], None::<TracePoint>);
        while change < CURRENT_CHANGES[1] {
            let amperes = point[current.index()] + direction * change;
            let next = self.trace_point(last.as_ref().map_or(point, |last| &last.x), current, amperes);
            let Some(next) = next.filter(|it| (it.x[current.index()] - amperes).abs() < 0.5 * change) else { return };
            if let Some(last) = last.take().filter(|last| last.amperes * next.amperes < 0.0) {
                self.close_in(last, next.clone(), current);
            }
            (change, last) = (1.5 * change, Some(next));
        }
    }

    /// Looks for the point between two at which the node's current has opposite signs.
    fn close_in(&mut self, mut near: TracePoint, mut far: TracePoint, node: Unknown) {
        for _ in 0..BISECTIONS {
            let volts = 0.5 * (near.x[node.index()] + far.x[node.index()]);
            let Some(middle) = self.trace_point(&near.x, node, volts) else { break };
            if middle.amperes * near.amperes > 0.0 { near = middle } else { far = middle }
        }
        self.free.start_at(if near.amperes.abs() < far.amperes.abs() { &near.x } else { &far.x }, self.settings);
        self.finish_free_solve();
    }

    fn seeded_start(&mut self) {
        let ([low, high], count) = (self.range(), self.random.usize(1..=4));
        let nodes = self.shuffled_nodes().into_iter().take(count);
        let nodes: Vec<_> = nodes.map(|node| (node, low + (1.2 * self.random.f64() - 0.1) * (high - low))).collect();
        let solutions: Vec<_> = self.found.points.iter().map(|point| Arc::clone(&point.x)).collect();
        let from = self.random.choice(&solutions).cloned().unwrap_or_else(|| vec![0.0; self.free.x().len()].into());
        let Some(x) = self.solve_held(&from, &nodes) else { return };
        for steering in [None, Some(Steering::AwayFrom { solutions, volts: high - low })] {
            self.free.start_at(&x, Settings { patience: self.settings.patience.min(60), ..self.settings });
            self.free.iteration_mut().steer(steering);
            self.finish_free_solve();
        }
    }
}
