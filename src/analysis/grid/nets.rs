//! Finds the supply nets of a circuit from its connectivity, never from node names.
//!
//! Resistors, inductors and 0 V sources count as wires. A net is what wires connect to a supply's terminal, or to
//! ground. As in Kruskal's algorithm, wires are joined from the lowest resistance up, but never between two supply
//! levels, so a resistive load from a supply to ground stays a load.

use rustc_hash::FxHashMap;

use crate::linalg::DisjointSets;
use crate::netlist::{Element, ElementId, ElementKind, Netlist, NodeId};

pub struct SupplyNet {
    /// The first source that feeds it, or else the wire that ties it to ground.
    pub feed: ElementId,
    /// The node against which its drop is measured.
    pub terminal: NodeId,
    /// Nets whose sources give the same voltage share this number. Ground's is [`GROUND_LEVEL`].
    pub level: usize,
    pub nodes: Vec<u32>,
}

pub const GROUND_LEVEL: usize = 0;

/// What feeds a group of nodes. The fields are those of [`SupplyNet`].
#[derive(Clone, Copy)]
struct NetFeed {
    feed: ElementId,
    terminal: NodeId,
    level: usize,
}

/// Groups of nodes, some of them with a supply.
struct WiredGroups {
    partition: DisjointSets,
    /// By the group's representative in `partition`.
    supplies: FxHashMap<u32, NetFeed>,
}

impl WiredGroups {
    /// Gives the node's group a supply. False if the node is ground, or the group has one already.
    fn feed(&mut self, node: NodeId, supply: NetFeed) -> bool {
        let group = self.partition.find(node.0);
        let is_free = node != NodeId::GROUND && !self.supplies.contains_key(&group);
        if is_free {
            self.supplies.insert(group, supply);
        }
        is_free
    }

    /// Joins the groups at the two ends of a wire, unless their supply levels differ. A wire to ground makes a ground
    /// net of a group that has no supply.
    fn wire(&mut self, id: ElementId, a: NodeId, b: NodeId) {
        if a.min(b) == NodeId::GROUND {
            self.feed(a.max(b), NetFeed { feed: id, terminal: NodeId::GROUND, level: GROUND_LEVEL });
            return;
        }
        let groups = [a, b].map(|node| self.partition.find(node.0));
        let supplies = groups.map(|group| self.supplies.get(&group).copied());
        if matches!(supplies, [Some(a), Some(b)] if a.level != b.level) {
            return;
        }
        self.partition.join(a.0, b.0);
        if let Some(first) = supplies.into_iter().flatten().min_by_key(|supply| supply.feed) {
            self.supplies.remove(&groups[0].max(groups[1]));
            self.supplies.insert(groups[0].min(groups[1]), first);
        }
    }
}

fn is_steady(source: &Element) -> bool {
    source.detail().signal.as_ref().is_none_or(|signal| signal.shape.is_none())
}

/// The resistance of a wire. None if the element is not one.
fn ohms(element: &Element) -> Option<f64> {
    match element.kind {
        ElementKind::Resistor => Some(element.value.map_or(f64::INFINITY, f64::abs) / element.detail().multiplier),
        ElementKind::Inductor => Some(0.0),
        ElementKind::VoltageSource if is_steady(element) && element.value.unwrap_or(0.0) == 0.0 => Some(0.0),
        _ => None,
    }
}

/// Marks one terminal of each voltage source that is not a wire as a supply. Grounded sources go first, so that a
/// source stacked on another feeds its free terminal.
fn feed_supplies(netlist: &Netlist, groups: &mut WiredGroups) {
    let mut sources: Vec<_> = netlist.element_ids().map(|id| (id, netlist.element(id))).filter(is_supply).collect();
    sources.sort_by_key(|(_, source)| !source.nodes.contains(&NodeId::GROUND));
    let mut levels = FxHashMap::default();
    for (feed, source) in sources {
        let shape = source.detail().signal.as_ref().and_then(|signal| signal.shape.as_ref());
        let values = shape.map_or(source.value.as_slice(), |shape| &shape.arguments);
        for (&terminal, sign) in source.nodes.iter().zip([1.0, -1.0]) {
            let (key, next) = (values.iter().map(|value| f64::to_bits(sign * value)).collect::<Vec<_>>(), levels.len());
            let level = GROUND_LEVEL + 1 + *levels.entry(key).or_insert(next);
            if groups.feed(terminal, NetFeed { feed, terminal, level }) {
                break;
            }
        }
    }
}

fn is_supply((_, element): &(ElementId, &Element)) -> bool {
    element.kind == ElementKind::VoltageSource && ohms(element).is_none()
}

/// The circuit's nets: supplies first, then ground nets. Left out are a terminal with no wires, and a ground net to
/// which only capacitors connect.
pub fn find(netlist: &Netlist) -> Vec<SupplyNet> {
    let mut groups = WiredGroups { partition: DisjointSets::default(), supplies: FxHashMap::default() };
    groups.partition.grow(netlist.nodes.len());
    feed_supplies(netlist, &mut groups);

    let wires = netlist.element_ids().filter_map(|id| Some((ohms(netlist.element(id))? as f32, id)));
    let mut wires: Vec<_> = wires.collect();
    wires.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
    let mut is_loaded = vec![false; netlist.nodes.len()];
    for (_, id) in wires {
        let nodes = &netlist.element(id).nodes;
        groups.wire(id, nodes[0], nodes[1]);
    }
    for element in netlist.elements.iter().filter(|element| element.kind != ElementKind::Capacitor) {
        let ends = || element.nodes.iter();
        let is_load = ohms(element).is_none() || {
            let [a, b] = [0, 1].map(|end| groups.partition.find(element.nodes[end].0));
            a != b && a.min(b) != NodeId::GROUND.0
        };
        if is_load {
            ends().for_each(|node| is_loaded[groups.partition.find(node.0) as usize] = true);
        }
    }

    let mut nets: FxHashMap<u32, SupplyNet> = FxHashMap::default();
    for node in 1..netlist.nodes.len() as u32 {
        let group = groups.partition.find(node);
        let supply = groups.supplies.get(&group).filter(|it| it.level != GROUND_LEVEL || is_loaded[group as usize]);
        if let Some(&NetFeed { feed, terminal, level }) = supply {
            nets.entry(group)
                .or_insert_with(|| SupplyNet { feed, terminal, level, nodes: Vec::new() })
                .nodes
                .push(node);
        }
    }
    let mut nets: Vec<_> = nets.into_values().filter(|net| net.nodes != [net.terminal.0]).collect();
    nets.sort_by_key(|net| (net.level == GROUND_LEVEL, net.level, net.feed));
    nets
}
