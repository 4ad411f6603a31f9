//! The operating quantities of a BJT: the elements of its hybrid-pi model.

use crate::device::quantity::{ratio, transition_frequency};
use crate::device::{DeviceState, OperatingQuantity as Quantity, Pair, Unknown};

/// The core's flows and its controls.
const IC: usize = 0;
const IB: usize = 1;
const VBE: usize = 0;
const VBC: usize = 1;

pub const QUANTITIES: &[Quantity] = &[
    Quantity::new("gm", "S", "transconductance, d ic / d vbe", gm),
    Quantity::new("gpi", "S", "input conductance, d ib / d vbe", |it| it.slope(IB, VBE)),
    Quantity::new("go", "S", "output conductance, d ic / d vce", go),
    Quantity::new("gmu", "S", "feedback conductance, d ib / d vbc", |it| it.slope(IB, VBC)),
    Quantity::new("gx", "S", "conductance of the base resistance; 0 if it has none", |it| {
        outer_base(it).map_or(0.0, |base| it.series_conductance(base))
    }),
    Quantity::new("beta", "", "current gain, ic / ib", |it| {
        ratio(it.main().values.current[IC], it.main().values.current[IB])
    }),
    Quantity::new("betaac", "", "small-signal current gain, gm / gpi", |it| ratio(gm(it), it.slope(IB, VBE))),
    Quantity::new("vbe", "V", "base-emitter voltage", |it| it.main().at[VBE]),
    Quantity::new("vbc", "V", "base-collector voltage", |it| it.main().at[VBC]),
    Quantity::new("vce", "V", "collector-emitter voltage", |it| it.main().at[VBE] - it.main().at[VBC]),
    Quantity::new("gmid", "1/V", "gm over the collector current", |it| {
        ratio(gm(it), it.main().values.current[IC].abs())
    }),
    Quantity::new("ft", "Hz", "transition frequency, gm / (2 pi (cpi + cmu + cbx))", |it| {
        transition_frequency(gm(it), cpi(it) + cmu(it) + cbx(it))
    }),
    Quantity::new("cpi", "F", "base-emitter capacitance", cpi),
    Quantity::new("cmu", "F", "base-collector capacitance at the inner base", cmu),
    Quantity::new("cbx", "F", "base-collector capacitance at the outer base", cbx),
    Quantity::new("csub", "F", "substrate capacitance", csub),
];

/// The slope of the transport current alone: `ic` also holds the collector junction's, whose slope is `gmu`.
fn go(state: &DeviceState) -> f64 {
    -state.slope(IC, VBC) - state.slope(IB, VBC)
}

/// At constant `vce`, where `vbc` moves with `vbe`.
fn gm(state: &DeviceState) -> f64 {
    state.slope(IC, VBE) - go(state)
}

fn cpi(state: &DeviceState) -> f64 {
    state.main().values.capacitance[IB][VBE]
}

fn cmu(state: &DeviceState) -> f64 {
    0.0 - state.main().values.capacitance[IC][VBC]
}

/// The base terminal, if a resistance parts it from the inner base.
fn outer_base(state: &DeviceState) -> Option<Unknown> {
    Some(state.terminals[1]).filter(|&base| base != state.nodes_of(VBE).0)
}

fn cbx(state: &DeviceState) -> f64 {
    outer_base(state).map_or(0.0, |base| state.capacitance(base, base))
}

/// The substrate meets the collector in a vertical transistor, and the base in a lateral one.
fn csub(state: &DeviceState) -> f64 {
    let (substrate, Pair(base, collector)) =
        (state.terminals.get(3).copied().unwrap_or(Unknown::GROUND), state.nodes_of(VBC));
    state.capacitance_between(Pair(substrate, collector)) + state.capacitance_between(Pair(substrate, base))
}
