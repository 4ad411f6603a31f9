//! What the surroundings of a transistor do to it: the stress of the trench isolation (chapter 13), and the dopants
//! that scatter from the edge of a well's mask (BSIM4.5).

use super::instance::BsimInstance;
use super::parameters::Name::{self, *};
use super::size::Size;
use super::table::Values;
use crate::device::physics::Temperature;

/// Stress falls as the inverse of the distance from the gate to the isolation. The card describes a device at the
/// distances `SAREF` and `SBREF`, so only the difference from that one counts.
pub fn apply_stress(p: &mut Values, instance: &BsimInstance, size: &Size, temperature: Temperature) {
    let pitch = instance.sd.unwrap_or(2.0 * p[DMCG]);
    if instance.sa <= 0.0 || instance.sb <= 0.0 || (size.fingers > 1.0 && pitch <= 0.0) {
        return;
    }
    let length = size.drawn_length + p[XL];
    let width = size.drawn_width + p[XW] + p[WLOD].max(0.0);
    let nearness = |sa: f64, sb: f64| 1.0 / (sa + 0.5 * size.drawn_length) + 1.0 / (sb + 0.5 * size.drawn_length);
    let offsets = (0..size.fingers.ceil() as u32).map(|finger| f64::from(finger) * (pitch + size.drawn_length));
    let own = offsets.map(|offset| nearness(instance.sa + offset, instance.sb + offset)).sum::<f64>() / size.fingers;
    let reference = nearness(p[SAREF], p[SBREF]);
    let size_factor = |[by_l, by_w, by_area, l_power, w_power]: [Name; 5]| {
        let (l, w) = (length.powf(p[l_power]), width.powf(p[w_power]));
        1.0 + p[by_l] / l + p[by_w] / w + p[by_area] / (l * w)
    };
    let for_mobility = size_factor([LKU0, WKU0, PKU0, LLODKU0, WLODKU0]);
    let for_threshold = size_factor([LKVTH0, WKVTH0, PKVTH0, LLODVTH, WLODVTH]);

    let mobility = p[KU0] / (for_mobility * (1.0 + p[TKU0] * (temperature.ratio() - 1.0)) + 1e-9);
    let ratio = |strength: f64| (1.0 + strength * own) / (1.0 + strength * reference);
    p[U0] *= ratio(mobility);
    p[VSAT] *= ratio(mobility * p[KVSAT].clamp(-1.0, 1.0));
    p[VTH0] += p[KVTH0] / for_threshold * (own - reference);
    p[K2] += p[STK2] / for_threshold.powf(p[LODK2]) * (own - reference);
    p[ETA0] += p[STETA0] / for_threshold.powf(p[LODETA0]) * (own - reference);
}

/// The extra doping is a sum of three profiles in the distance `x` from the well's edge: `(SCREF / x)²`, and
/// `x / SCREF exp(-k x / SCREF)` for `k` of 10 and 20. `sca`, `scb` and `scc` are their means over the width.
pub fn apply_well_proximity(p: &mut Values, instance: &BsimInstance, size: &Size) {
    if p[WPEMOD] == 0.0 {
        return;
    }
    let given = [instance.sca, instance.scb, instance.scc];
    let [sca, scb, scc] = if given == [None; 3] && instance.sc > 0.0 {
        let (near, far) = (instance.sc / p[SCREF], (instance.sc + size.drawn_width) / p[SCREF]);
        let mean = |k: f64| {
            let integral = |x: f64| (x / k + 1.0 / (k * k)) * (-k * x).exp();
            (integral(near) - integral(far)) / (far - near)
        };
        [1.0 / (near * far), mean(10.0), mean(20.0)]
    } else {
        given.map(|value| value.unwrap_or(0.0).max(0.0))
    };
    let doping = sca + p[WEB] * scb + p[WEC] * scc;
    p[VTH0] += p[KVTH0WE] * doping;
    p[K2] += p[K2WE] * doping;
    p[U0] *= 1.0 + p[KU0WE] * doping;
}
