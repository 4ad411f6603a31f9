//! Takes the channel's parameters from `TNOM` to the device's temperature (sections 12.2 to 12.4). The threshold and
//! the junctions have their laws in their own files.

use super::parameters::Name::*;
use super::table::Values;
use crate::device::physics::Temperature;

pub fn apply(p: &mut Values, temperature: Temperature) {
    let (ratio, rise, mode) = (temperature.ratio(), temperature.rise(), p[TEMPMOD]);
    // With `tempmod=0` a coefficient is the change for each `TNOM` kelvin. Otherwise it is relative, for each kelvin.
    let linear = |value: f64, coefficient: f64| {
        if mode == 0.0 { value + coefficient * (ratio - 1.0) } else { value * (1.0 + coefficient * rise) }
    };
    p[U0] *= ratio.powf(p[UTE]);
    for (name, coefficient) in [(UA, UA1), (UB, UB1), (UC, UC1), (UD, UD1)] {
        p[name] = if mode == 3.0 { p[name] * ratio.powf(p[coefficient]) } else { linear(p[name], p[coefficient]) };
    }
    p[VSAT] = linear(p[VSAT], -p[AT]);
    for name in [RDSW, RDSWMIN, RSW, RSWMIN, RDW, RDWMIN] {
        p[name] = linear(p[name], p[PRT]);
    }
    for (name, coefficient) in [(VOFF, TVOFF), (VOFFCV, TVOFFCV), (VFBSDOFF, TVFBSDOFF)] {
        p[name] *= 1.0 + p[coefficient] * rise;
    }
    for (name, coefficient) in [(NFACTOR, TNFACTOR), (ETA0, TETA0)] {
        p[name] += p[coefficient] * (ratio - 1.0);
    }
}
