//! The operating quantities of levels 1 to 3.
//!
//! Voltages, `id` and the capacitances name the terminals as the card does. `gm`, `gds` and `gmbs` take as the source
//! whichever terminal acts as one, so they stay positive for `vds < 0`. `vth` and `vdsat` have the device's polarity.

use super::channel::{DrainCurrentModel, MosChannel};
use super::level1::ShichmanHodges;
use super::level2::GroveFrohman;
use super::level3::SemiEmpirical;
use crate::device::quantity::{ratio, transition_frequency};
use crate::device::{DeviceState, KernelInstance, OperatingQuantity as Quantity, Pair};

/// The channel's controls.
const VGS: usize = 0;
const VDS: usize = 1;
const VBS: usize = 2;

pub const QUANTITIES: &[Quantity] = &[
    Quantity::new("id", "A", "drain current", |it| it.polarity().sign() * it.current(it.terminals[0])),
    Quantity::new("gm", "S", "transconductance, d id / d vgs", gm),
    Quantity::new("gds", "S", "output conductance, d id / d vds", gds),
    Quantity::new("gmbs", "S", "body transconductance, d id / d vbs", |it| direction(it) * it.slope(0, VBS)),
    Quantity::new("vth", "V", "threshold voltage", |it| it.polarity().sign() * channel_voltages(it).0),
    Quantity::new("vdsat", "V", "saturation voltage", |it| it.polarity().sign() * channel_voltages(it).1),
    Quantity::new("vgs", "V", "gate-source voltage", |it| it.main().at[VGS]),
    Quantity::new("vds", "V", "drain-source voltage", |it| it.main().at[VDS]),
    Quantity::new("vbs", "V", "bulk-source voltage", |it| it.main().at[VBS]),
    Quantity::new("gmid", "1/V", "gm over the channel's current", |it| {
        ratio(gm(it), it.main().values.current[0].abs())
    }),
    Quantity::new("ft", "Hz", "transition frequency, gm / (2 pi cgg)", |it| transition_frequency(gm(it), cgg(it))),
    Quantity::new("cgg", "F", "gate capacitance, cgs + cgd + cgb", cgg),
    Quantity::new("cgs", "F", "gate-source capacitance, with the overlap", |it| between(it, VGS, None)),
    Quantity::new("cgd", "F", "gate-drain capacitance, with the overlap", |it| between(it, VGS, Some(VDS))),
    Quantity::new("cgb", "F", "gate-bulk capacitance, with the overlap", |it| between(it, VGS, Some(VBS))),
    Quantity::new("cbd", "F", "bulk-drain junction capacitance", |it| between(it, VBS, Some(VDS))),
    Quantity::new("cbs", "F", "bulk-source junction capacitance", |it| between(it, VBS, None)),
];

/// -1 where drain and source have exchanged roles.
fn direction(state: &DeviceState) -> f64 {
    if state.main().at[VDS] < 0.0 { -1.0 } else { 1.0 }
}

fn gm(state: &DeviceState) -> f64 {
    direction(state) * state.slope(0, VGS)
}

/// In reverse, the acting drain is the card's source, and moving that changes all three controls.
fn gds(state: &DeviceState) -> f64 {
    if direction(state) > 0.0 { state.slope(0, VDS) } else { state.main().values.conductance[0].iter().sum() }
}

fn cgg(state: &DeviceState) -> f64 {
    state.capacitance(state.terminals[1], state.terminals[1])
}

/// The capacitance from the first node of one control to that of another, or else to the source.
fn between(state: &DeviceState, control: usize, other: Option<usize>) -> f64 {
    let Pair(node, source) = state.nodes_of(control);
    state.capacitance_between(Pair(node, other.map_or(source, |other| state.nodes_of(other).0)))
}

fn channel_voltages(state: &DeviceState) -> (f64, f64) {
    fn at_level<L: DrainCurrentModel>(state: &DeviceState) -> Option<(f64, f64)> {
        let (channel, at) = (state.main().instance::<KernelInstance<MosChannel<L>, 3, 1, 3>>()?, &state.main().at);
        Some(channel.kernel.threshold_and_saturation([at[VGS], at[VDS], at[VBS]]))
    }
    at_level::<ShichmanHodges>(state)
        .or_else(|| at_level::<GroveFrohman>(state))
        .or_else(|| at_level::<SemiEmpirical>(state))
        .expect("a MOSFET's first kernel is its channel")
}
