//! The parameters on a BSIM transistor's own card.

use std::mem::replace;

use crate::device::table::parameters;

parameters! {
    BsimInstance ignoring ["wnflag"] {
        l, "m", Positive, "drawn length; the option defl, or 5 µm, if omitted";
        w, "m", Positive, "drawn width of all fingers together; the option defw, or 5 µm, if omitted";
        nf = 1.0, "", Choice, "number of fingers (BSIM4)";
        ad, "m²", NonNegative, "drain area; from the layout if omitted";
        r#as, "m²", NonNegative, "source area; from the layout if omitted";
        pd, "m", NonNegative, "drain perimeter; from the layout if omitted";
        ps, "m", NonNegative, "source perimeter; from the layout if omitted";
        nrd, "", NonNegative, "squares of drain diffusion; from the layout if omitted";
        nrs, "", NonNegative, "squares of source diffusion; from the layout if omitted";
        delvto | delvt0 = 0.0, "V", Any, "shift of vth0";
        mulu0 = 1.0, "", Positive, "factor on the mobility";
        sa = 0.0, "m", Any, "distance from the gate to the isolation on one side; 0 for no stress (BSIM4)";
        sb = 0.0, "m", Any, "the same on the other side (BSIM4)";
        sd, "m", Any, "distance between fingers; twice dmcg if omitted (BSIM4)";
        sc = 0.0, "m", Any, "distance to the well's edge (BSIM4)";
        sca, "", Any, "first integral of the scattered well dopants; from sc if all three are omitted (BSIM4)";
        scb, "", Any, "second integral of the scattered well dopants (BSIM4)";
        scc, "", Any, "third integral of the scattered well dopants (BSIM4)";
        min = 0.0, "", Choice, "with an even nf, 1 puts the drain outermost and 0 the source (BSIM4)";
        geo = 0.0, "", Choice, "with acm=3, shared diffusions: 1 drain, 2 source, 3 both (BSIM3)";
        geomod, "", Choice, "overrides the model's (BSIM4)";
        rgeomod, "", Choice, "overrides the model's (BSIM4)";
        rgatemod, "", Choice, "overrides the model's (BSIM4)";
        rbodymod, "", Choice, "overrides the model's (BSIM4)";
        trnqsmod | nqsmod, "", Choice, "overrides the model's";
        acnqsmod, "", Choice, "overrides the model's";
        xgw, "m", Any, "overrides the model's (BSIM4)";
        ngcon, "", Choice, "overrides the model's (BSIM4)";
        rbpb, "Ω", NonNegative, "overrides the model's (BSIM4)";
        rbps, "Ω", NonNegative, "overrides the model's (BSIM4)";
        rbpd, "Ω", NonNegative, "overrides the model's (BSIM4)";
        rbsb, "Ω", NonNegative, "overrides the model's (BSIM4)";
        rbdb, "Ω", NonNegative, "overrides the model's (BSIM4)";
        off = 0.0, "", Choice, "starts the operating point with no bias";
        icvds | ic, "V", Choice, "initial drain-source voltage under uic";
        icvgs | ic2, "V", Choice, "initial gate-source voltage under uic";
        icvbs | ic3, "V", Choice, "initial bulk-source voltage under uic";
        temp, "°C", Any, "temperature; the circuit's if omitted";
        dtemp = 0.0, "K", Any, "temperature above the circuit's";
    }
}

impl BsimInstance {
    /// Applies the option `scale`.
    pub fn in_metres(mut self, scale: f64) -> Self {
        for length in [&mut self.l, &mut self.w, &mut self.pd, &mut self.ps, &mut self.sd].into_iter().flatten() {
            *length *= scale;
        }
        for length in [&mut self.sa, &mut self.sb, &mut self.sc] {
            *length *= scale;
        }
        for area in [&mut self.ad, &mut self.r#as].into_iter().flatten() {
            *area *= scale * scale;
        }
        self
    }

    /// Undoes the parameters that switch on an effect which BSIM3 lacks, and names those that were in use.
    pub fn remove_bsim4_parameters(&mut self) -> impl Iterator<Item = &'static str> + use<> {
        let was_set = |value: &mut Option<f64>| value.take().is_some_and(|value| value != 0.0);
        let used = [
            ("nf", replace(&mut self.nf, 1.0) != 1.0),
            ("sa", replace(&mut self.sa, 0.0) != 0.0),
            ("sb", replace(&mut self.sb, 0.0) != 0.0),
            ("sc", replace(&mut self.sc, 0.0) != 0.0),
            ("sca", was_set(&mut self.sca)),
            ("scb", was_set(&mut self.scb)),
            ("scc", was_set(&mut self.scc)),
            ("geomod", was_set(&mut self.geomod)),
            ("rgeomod", was_set(&mut self.rgeomod)),
            ("rgatemod", was_set(&mut self.rgatemod)),
            ("rbodymod", was_set(&mut self.rbodymod)),
        ];
        used.into_iter().filter(|&(_, is_used)| is_used).map(|(name, _)| name)
    }
}
