//! The diode's instance and model parameters.

use crate::device::table::parameters;

parameters! {
    DiodeInstance {
        area, "", Positive, "area factor; the model's if omitted";
        pj | perim, "", NonNegative, "perimeter factor; the model's if omitted";
        l, "m", Positive, "length; with w it gives the area and perimeter at level 3";
        w, "m", Positive, "width";
        off = 0.0, "", Choice, "starts the operating point with the diode off";
        ic, "V", Choice, "initial voltage under uic";
        temp, "°C", Any, "temperature; the circuit's if omitted";
        dtemp = 0.0, "K", Any, "temperature above the circuit's";
    }
}

parameters! {
    DiodeModel ignoring ["level", "rth0", "cth0", "scalm", "gap1", "gap2", "minr"] {
        is | js = 1e-14, "A", NonNegative, "saturation current";
        n = 1.0, "", Positive, "emission coefficient";
        rs = 0.0, "Ω", NonNegative, "series resistance";
        jsw | isw = 0.0, "A", NonNegative, "sidewall saturation current";
        ns, "", Positive, "sidewall emission coefficient; n if omitted";
        isr = 0.0, "A", NonNegative, "recombination saturation current";
        nr, "", Positive, "recombination emission coefficient; 1 if omitted";
        ikf | ik = 0.0, "A", NonNegative, "forward knee current; 0 for none";
        ikr = 0.0, "A", NonNegative, "reverse knee current; 0 for none";
        bv, "V", Any, "reverse breakdown voltage; none if omitted";
        ibv | ib = 1e-3, "A", Any, "current at the breakdown voltage";
        nbv, "", Positive, "breakdown emission coefficient; n if omitted";
        jtun = 0.0, "A", NonNegative, "tunnelling saturation current";
        jtunsw = 0.0, "A", NonNegative, "sidewall tunnelling saturation current";
        ntun = 30.0, "", Positive, "tunnelling emission coefficient";
        tt = 0.0, "s", NonNegative, "transit time";
        cjo | cj0 | cj = 0.0, "F", NonNegative, "zero-bias capacitance";
        vj | pb = 1.0, "V", Positive, "junction potential";
        m | mj = 0.5, "", Any, "grading coefficient";
        fc = 0.5, "", Any, "share of vj above which the capacitance is linear";
        cjp | cjsw = 0.0, "F", NonNegative, "zero-bias sidewall capacitance";
        php = 1.0, "V", Positive, "sidewall junction potential";
        mjsw = 0.33, "", Any, "sidewall grading coefficient";
        fcs = 0.5, "", Any, "fc of the sidewall";
        area = 1.0, "", Positive, "default area factor";
        pj = 0.0, "", NonNegative, "default perimeter factor";
        xw = 0.0, "m", Any, "level 3: mask adjustment of the length and width";
        lm = 0.0, "m", NonNegative, "level 3: length of the metal capacitor";
        wm = 0.0, "m", NonNegative, "level 3: width of the metal capacitor";
        xm = 0.0, "m", Any, "level 3: mask adjustment of the metal";
        xom = 1e4, "Å", Positive, "level 3: oxide thickness under the metal";
        lp = 0.0, "m", NonNegative, "level 3: length of the polysilicon capacitor";
        wp = 0.0, "m", NonNegative, "level 3: width of the polysilicon capacitor";
        xp = 0.0, "m", Any, "level 3: mask adjustment of the polysilicon";
        xoi = 1e4, "Å", Positive, "level 3: oxide thickness under the polysilicon";
        tnom | tref | t_measured, "°C", Any, "temperature of measurement; the option's if omitted";
        eg = 1.11, "eV", Any, "activation energy";
        xti = 3.0, "", Any, "temperature exponent of the saturation current";
        xtitun = 3.0, "", Any, "temperature exponent of the tunnelling current";
        keg = 1.0, "", Any, "factor on eg for tunnelling";
        trs | trs1 = 0.0, "1/K", Any, "linear temperature coefficient of rs";
        trs2 = 0.0, "1/K²", Any, "quadratic temperature coefficient of rs";
        ttt1 = 0.0, "1/K", Any, "linear temperature coefficient of tt";
        ttt2 = 0.0, "1/K²", Any, "quadratic temperature coefficient of tt";
        tm1 = 0.0, "1/K", Any, "linear temperature coefficient of m";
        tm2 = 0.0, "1/K²", Any, "quadratic temperature coefficient of m";
        tlev = 0.0, "", Choice, "0: tcv is in V/K; otherwise it is relative";
        tcv = 0.0, "V/K", Any, "fall of bv with temperature";
        tbv1 = 0.0, "1/K", Any, "linear temperature coefficient of bv";
        tbv2 = 0.0, "1/K²", Any, "quadratic temperature coefficient of bv";
        tlevc = 0.0, "", Choice, "1: capacitances follow cta, ctp, tpb and tphp";
        cta | ctc = 0.0, "1/K", Any, "temperature coefficient of cjo";
        ctp = 0.0, "1/K", Any, "temperature coefficient of cjp";
        tpb | tvj = 0.0, "V/K", Any, "fall of vj with temperature";
        tphp = 0.0, "V/K", Any, "fall of php with temperature";
        kf = 0.0, "", NonNegative, "flicker noise coefficient";
        af = 1.0, "", Any, "flicker noise exponent";
        ron, "Ω", Positive, "idealised diode: forward resistance; 1 if omitted";
        roff, "Ω", Positive, "idealised diode: resistance when off; 1 / gmin if omitted";
        vfwd, "V", Any, "idealised diode: forward threshold; 0 if omitted";
        vrev, "V", Any, "idealised diode: breakdown voltage; none if omitted";
        rrev, "Ω", Positive, "idealised diode: resistance in breakdown; ron if omitted";
        ilimit, "A", Positive, "idealised diode: forward current limit; none if omitted";
        revilimit, "A", Positive, "idealised diode: current limit in breakdown; none if omitted";
        epsilon = 0.0, "V", NonNegative, "idealised diode: width of the forward bend";
        revepsilon = 0.0, "V", NonNegative, "idealised diode: width of the reverse bend";
    }
}
