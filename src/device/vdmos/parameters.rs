//! The power MOSFET's instance and model parameters.

use crate::device::table::parameters;

parameters! {
    VdmosInstance {
        off = 0.0, "", Choice, "starts the operating point with no bias";
        icvds | ic, "V", Choice, "initial drain-source voltage under uic";
        icvgs | ic2, "V", Choice, "initial gate-source voltage under uic";
        temp, "°C", Any, "temperature; the circuit's if omitted";
        dtemp = 0.0, "K", Any, "temperature above the circuit's";
    }
}

// `Polarity::of` reads the flags. Ratings, and thermal values that count only with thermal nodes, are passed over.
parameters! {
    VdmosModel ignoring [
        "nchan", "pchan", "phi", "vds", "ron", "qg", "rthjc", "rthca", "cthj", "rth_ext", "derating", "vgs_max", "vgd_max",
        "vds_max", "vgsr_max", "vgdr_max", "idr_max"
    ] {
        vto | vth0 = 0.0, "V", Any, "threshold voltage, negative for a p-channel enhancement device";
        kp = 1.0, "A/V²", NonNegative, "transconductance coefficient";
        lambda = 0.0, "1/V", Any, "channel-length modulation";
        theta = 0.0, "1/V", NonNegative, "mobility degradation by the gate voltage";
        mtriode = 1.0, "", Positive, "factor on the conductance of the triode region";
        ksubthres = 0.1, "V", Positive, "width of the bend at the threshold";
        subshift = 0.0, "V", Any, "shift of that bend";
        rd = 0.0, "Ω", NonNegative, "drain resistance";
        rs = 0.0, "Ω", NonNegative, "source resistance";
        rg = 0.0, "Ω", NonNegative, "gate resistance";
        rq = 0.0, "Ω", NonNegative, "drain resistance that quasi-saturation adds";
        vq = 0.0, "V", NonNegative, "drain voltage at which it adds half";
        rds, "Ω", Positive, "leakage resistance from drain to source; none if omitted";
        cgs = 0.0, "F", NonNegative, "gate-source capacitance";
        cgdmin = 0.0, "F", NonNegative, "gate-drain capacitance with the drain far above the gate";
        cgdmax = 0.0, "F", NonNegative, "gate-drain capacitance with the gate far above the drain";
        a = 1.0, "1/V", Positive, "abruptness of the change between the two";
        is = 1e-14, "A", NonNegative, "body diode: saturation current";
        n = 1.0, "", Positive, "body diode: emission coefficient";
        rb = 0.0, "Ω", NonNegative, "body diode: series resistance";
        bv, "V", Any, "body diode: breakdown voltage; none if omitted";
        ibv = 1e-10, "A", Any, "body diode: current at the breakdown voltage";
        nbv = 1.0, "", Positive, "body diode: breakdown emission coefficient";
        tt = 0.0, "s", NonNegative, "body diode: transit time";
        cjo = 0.0, "F", NonNegative, "body diode: zero-bias capacitance";
        vj = 0.8, "V", Positive, "body diode: junction potential";
        m = 0.5, "", Any, "body diode: grading coefficient";
        fc = 0.5, "", Any, "body diode: share of vj above which the capacitance is linear";
        eg = 1.11, "eV", Any, "body diode: activation energy";
        xti = 3.0, "", Any, "body diode: temperature exponent of the saturation current";
        tnom, "°C", Any, "temperature of measurement; the option's if omitted";
        mu | bex = -1.5, "", Any, "temperature exponent of kp";
        tcvth = 0.0, "V/K", Any, "fall of vto with temperature";
        vtotc, "V/K", Any, "rise of vto with temperature, in place of tcvth";
        texp0, "", Any, "temperature exponent of rd, in place of trd1 and trd2";
        texp1 = 0.0, "", Any, "temperature exponent of rq";
        trd1 = 0.0, "1/K", Any, "linear temperature coefficient of rd";
        trd2 = 0.0, "1/K²", Any, "quadratic temperature coefficient of rd";
        trs1 = 0.0, "1/K", Any, "linear temperature coefficient of rs";
        trs2 = 0.0, "1/K²", Any, "quadratic temperature coefficient of rs";
        trg1 = 0.0, "1/K", Any, "linear temperature coefficient of rg";
        trg2 = 0.0, "1/K²", Any, "quadratic temperature coefficient of rg";
        trb1 = 0.0, "1/K", Any, "linear temperature coefficient of rb";
        trb2 = 0.0, "1/K²", Any, "quadratic temperature coefficient of rb";
        tksubthres1 = 0.0, "1/K", Any, "linear temperature coefficient of ksubthres";
        tksubthres2 = 0.0, "1/K²", Any, "quadratic temperature coefficient of ksubthres";
        kf = 0.0, "", NonNegative, "flicker noise coefficient";
        af = 1.0, "", Any, "flicker noise exponent";
    }
}
