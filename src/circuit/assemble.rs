//! Assembly: builds each element into its parts, fixes the sparsity pattern, and stamps the linear parts into `G` and
//! `C`.

use std::sync::Arc;

use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::loops::zero_flux_terms;
use super::topology::{Topology, TopologyCheck, initial_voltages};
use super::{Circuit, UnknownLayout};
use crate::device::{
    self, BuildContext, DeviceGroups, LinearTerm, Linearisation, ModelCache, Pair, Part, SourceTerm, Unknown,
    UnknownAllocator,
};
use crate::linalg::Pattern;
use crate::netlist::{Diagnostic, Element, ElementId, Netlist};

type Terminals = SmallVec<[Unknown; 4]>;

/// The unknown that each of the element's terminals connects to. Where the layout has an ammeter, that is the node
/// behind it, and the ammeter's branch is added to `parts`.
fn connect(layout: &UnknownLayout, netlist: &Netlist, id: ElementId, parts: &mut Vec<Part>) -> Terminals {
    let mut terminals = Terminals::new();
    for (terminal, node) in netlist.element(id).nodes.iter().enumerate() {
        terminals.push(layout.ammeter(id, terminal).map_or(Unknown(node.0), |meter| {
            parts.push(Part::Branch { across: Pair(Unknown(node.0), meter.inner), current: meter.current });
            meter.inner
        }));
    }
    terminals
}

/// Calls the device library for one element at a time.
struct ElementBuilder<'a> {
    netlist: &'a Netlist,
    models: &'a mut ModelCache,
    warnings: &'a mut Vec<Diagnostic>,
}

impl ElementBuilder<'_> {
    fn build(
        &mut self,
        id: ElementId,
        terminals: &[Unknown],
        unknowns: &mut dyn UnknownAllocator,
        parts: &mut Vec<Part>,
    ) -> Result<(), Diagnostic> {
        let netlist = self.netlist;
        let with_model = |id| {
            let element: &Element = netlist.element(id);
            (element, element.detail().model.map(|model| netlist.model(model)))
        };
        let (element, model) = with_model(id);
        let references: Vec<_> = element.detail().references.iter().map(|&other| with_model(other)).collect();
        device::build(&mut BuildContext {
            id,
            name: netlist.element_name(id),
            element,
            model,
            references: &references,
            terminals,
            options: &netlist.options,
            devices: netlist.devices,
            unknowns,
            models: self.models,
            parts,
            warnings: self.warnings,
        })
    }
}

/// Builds an element again, on the unknowns that it already has. Returns false if it fails or needs other unknowns. If
/// `terminals` is given, the element connects to those instead of its nodes, with no ammeter.
pub(super) fn rebuild(
    layout: &UnknownLayout,
    netlist: &Netlist,
    id: ElementId,
    terminals: Option<&[Unknown]>,
    models: &mut ModelCache,
    parts: &mut Vec<Part>,
) -> bool {
    let terminals = terminals.map_or_else(|| connect(layout, netlist, id, parts), Terminals::from_slice);
    let mut unknowns = layout.existing_unknowns(id);
    let built =
        ElementBuilder { netlist, models, warnings: &mut Vec::new() }.build(id, &terminals, &mut unknowns, parts);
    built.is_ok() && unknowns.fits()
}

/// The parts of all elements, sorted by where they go in the circuit.
#[derive(Default)]
struct SortedParts {
    /// The linear terms of `f`, for `G`.
    statics: Vec<LinearTerm>,
    /// The linear terms of `q`, for `C`.
    dynamics: Vec<LinearTerm>,
    /// The terms that only the frequency-domain analyses add to `G`.
    small_signal: Vec<LinearTerm>,
    /// The terms whose control is delayed, with the delay in seconds.
    delays: Vec<(LinearTerm, f64)>,
    sources: Vec<(ElementId, SourceTerm)>,
    device_groups: DeviceGroups,
}

impl SortedParts {
    fn add(&mut self, id: ElementId, parts: &mut Vec<Part>) {
        for part in parts.drain(..) {
            match part {
                Part::Static(term) => self.statics.push(term),
                Part::Dynamic(term) => self.dynamics.push(term),
                Part::SmallSignal(term) => self.small_signal.push(term),
                Part::Delayed(term, seconds) => self.delays.push((term, seconds)),
                Part::Source(source) => self.sources.push((id, *source)),
                Part::Nonlinear(kernel) => kernel.join(&mut self.device_groups),
                other => self.statics.extend(other.static_terms()),
            }
        }
    }

    /// The terms that need slots in the pattern, but that an analysis stamps for itself.
    fn unstamped_terms(&self) -> impl Iterator<Item = &LinearTerm> + Clone {
        self.small_signal.iter().chain(self.delays.iter().map(|(term, _)| term))
    }

    /// The pattern of all the parts. It holds the whole diagonal, so that a conductance to ground, such as gmin, can be
    /// added anywhere. `dc_only` are the terms that only some DC solves add.
    fn pattern(&self, size: usize, dc_only: &[LinearTerm]) -> Pattern {
        let terms = self.statics.iter().chain(&self.dynamics).chain(self.unstamped_terms()).chain(dc_only);
        let mut nonlinear = Vec::new();
        self.device_groups.entries(|row, column| nonlinear.extend((row != column).then_some((row, column))));
        let entries = terms.flat_map(|term| term.output.entries(term.control)).chain(nonlinear.iter().copied());
        Pattern::from_entries(
            size,
            entries.filter(|(row, column)| row != column).chain((0..size as u32).map(|i| (i, i))),
        )
    }

    /// Makes the circuit. None if the pattern has no slot for some part.
    fn stamp(mut self, unstamped: UnstampedCircuit) -> Option<Circuit> {
        let UnstampedCircuit { netlist, layout, pattern, diagonal, topology } = unstamped;
        let loop_terms = zero_flux_terms(&topology.loops, &self.dynamics);
        let has_slots = |term: &LinearTerm| term.output.slots(term.control, &pattern).is_some();
        self.unstamped_terms().chain(&dc_only_terms(&netlist, &loop_terms)).all(has_slots).then_some(())?;
        let matrix = |terms: Vec<LinearTerm>, shunt: f64| {
            let mut values = vec![0.0; pattern.slot_count()];
            terms.iter().try_for_each(|term| term.stamp(1.0, &pattern, &mut values))?;
            if shunt != 0.0 {
                diagonal[1..netlist.nodes.len()].iter().for_each(|&slot| values[slot as usize] += shunt);
            }
            Some(values)
        };
        let mut g = matrix(self.statics, netlist.options.gshunt)?;
        let c = matrix(self.dynamics, netlist.options.cshunt)?;
        // Ground's equation, `x[0] = 0`.
        g[0] = 1.0;
        for (node, siemens) in &topology.leaks {
            g[diagonal[node.index()] as usize] += siemens;
        }
        self.device_groups.place(&pattern).then_some(())?;

        let offsets = vec![0.0; if self.device_groups.is_empty() { 0 } else { pattern.size() }];
        let linear = Linearisation { g, c, f0: offsets.clone(), q0: offsets.clone(), flow_magnitudes: offsets };
        let Self { sources, small_signal, delays, device_groups, .. } = self;
        Some(Circuit {
            netlist,
            layout,
            pattern,
            diagonal,
            topology,
            loop_terms,
            linear,
            sources,
            small_signal,
            delays,
            device_groups,
        })
    }
}

/// A circuit before its parts are stamped. All but the netlist carry over to a circuit with other values.
struct UnstampedCircuit {
    netlist: Arc<Netlist>,
    layout: Arc<UnknownLayout>,
    pattern: Arc<Pattern>,
    diagonal: Arc<[u32]>,
    topology: Arc<Topology>,
}

/// The terms of the loops, and a conductance that can hold each `.ic` voltage.
fn dc_only_terms(netlist: &Netlist, loop_terms: &[Vec<LinearTerm>]) -> Vec<LinearTerm> {
    let holds = initial_voltages(netlist).map(|(across, _)| LinearTerm { output: across, control: across, gain: 1.0 });
    loop_terms.iter().flatten().copied().chain(holds).collect()
}

pub(super) fn build(netlist: Arc<Netlist>) -> (Option<Circuit>, Vec<Diagnostic>) {
    let mut layout = UnknownLayout::new(&netlist);
    let (mut sorted, mut survey) = (SortedParts::default(), TopologyCheck::new(&netlist));
    let (mut parts, mut models, mut diagnostics) = (Vec::new(), ModelCache::default(), Vec::new());
    let (mut found, mut seen) = (Vec::new(), FxHashSet::default());
    for id in netlist.element_ids() {
        let terminals = connect(&layout, &netlist, id, &mut parts);
        let mut builder = ElementBuilder { netlist: &netlist, models: &mut models, warnings: &mut found };
        if let Err(error) = builder.build(id, &terminals, &mut layout, &mut parts) {
            found.push(error);
        }
        layout.close_element();
        survey.visit(id, &parts, layout.units());
        sorted.add(id, &mut parts);
        if !found.is_empty() {
            diagnostics.extend(found.drain(..).filter(|diagnostic| seen.insert(diagnostic.clone())));
        }
    }
    if diagnostics.iter().any(Diagnostic::is_error) {
        return (None, diagnostics);
    }
    let topology = Arc::new(survey.conclude(&sorted.sources, &sorted.statics, &sorted.dynamics, &mut diagnostics));
    diagnostics.extend(super::unused::check(&netlist));
    diagnostics.extend(super::rounding::check(&netlist, &layout, &sorted.statics, &sorted.device_groups));
    if diagnostics.iter().any(Diagnostic::is_error) {
        return (None, diagnostics);
    }

    let dc_only = dc_only_terms(&netlist, &zero_flux_terms(&topology.loops, &sorted.dynamics));
    let pattern = Arc::new(sorted.pattern(layout.units().len(), &dc_only));
    let diagonal = (0..pattern.size()).filter_map(|row| pattern.slot(row, row)).map(|slot| slot as u32).collect();
    (sorted.stamp(UnstampedCircuit { netlist, layout: Arc::new(layout), pattern, diagonal, topology }), diagnostics)
}

/// None if the new values do not fit the old circuit's unknowns and pattern.
pub(super) fn restamp(old: &Circuit, netlist: &Arc<Netlist>) -> Option<Circuit> {
    let same_wiring = |(a, b): (&Element, &Element)| a.kind == b.kind && a.nodes == b.nodes;
    let (elements, old_elements) = (&netlist.elements, &old.netlist.elements);
    if elements.len() != old_elements.len()
        || netlist.nodes.len() != old.netlist.nodes.len()
        || !elements.iter().zip(old_elements).all(same_wiring)
    {
        return None;
    }
    // An `.alter` block may ask for a current that has no unknown yet.
    super::wanted::quantities(&netlist.commands).into_iter().try_for_each(|wanted| old.locate(wanted).map(drop))?;
    let held = |netlist| initial_voltages(netlist).map(|(across, _)| across);
    held(netlist).eq(held(&old.netlist)).then_some(())?;
    let (mut sorted, mut parts, mut models) = (SortedParts::default(), Vec::new(), ModelCache::default());
    for id in netlist.element_ids() {
        rebuild(&old.layout, netlist, id, None, &mut models, &mut parts).then_some(())?;
        sorted.add(id, &mut parts);
    }
    sorted.stamp(UnstampedCircuit {
        netlist: Arc::clone(netlist),
        layout: Arc::clone(&old.layout),
        pattern: Arc::clone(&old.pattern),
        diagonal: Arc::clone(&old.diagonal),
        topology: Arc::clone(&old.topology),
    })
}
