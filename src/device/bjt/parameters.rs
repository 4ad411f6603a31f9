//! The BJT's instance and model parameters.

use crate::device::table::parameters;

parameters! {
    BjtInstance {
        area, "", Positive, "area factor; 1 if omitted";
        areab, "", Positive, "area factor of the base; area if omitted";
        areac, "", Positive, "area factor of the collector; area if omitted";
        off = 0.0, "", Choice, "starts the operating point with the transistor off";
        icvbe | ic, "V", Choice, "initial base-emitter voltage under uic";
        icvce | ic2, "V", Choice, "initial collector-emitter voltage under uic";
        temp, "°C", Any, "temperature; the circuit's if omitted";
        dtemp = 0.0, "K", Any, "temperature above the circuit's";
    }
}

// The coefficients from `gap1` on belong to values of `tlev` that get a warning.
parameters! {
    BjtModel ignoring [
        "level", "rth0", "dcap", "gap1", "gap2", "tis1", "tis2", "tise1", "tise2", "tisc1", "tisc2", "tiss1", "tiss2"
    ] {
        is = 1e-16, "A", NonNegative, "transport saturation current";
        ibe, "A", NonNegative, "base-emitter saturation current, with ibc in place of is";
        ibc, "A", NonNegative, "base-collector saturation current, with ibe in place of is";
        bf = 100.0, "", Positive, "ideal forward gain";
        nf = 1.0, "", Positive, "forward emission coefficient";
        vaf | va = 0.0, "V", Any, "forward Early voltage; 0 for none";
        ikf | ik = 0.0, "A", NonNegative, "forward knee current; 0 for none";
        nkf | nk = 0.5, "", Positive, "exponent of the high-current roll-off";
        ise, "A", NonNegative, "base-emitter leakage current; c2 times is if omitted";
        c2 = 0.0, "", NonNegative, "ise as a multiple of is";
        ne = 1.5, "", Positive, "base-emitter leakage emission coefficient";
        br = 1.0, "", Positive, "ideal reverse gain";
        nr = 1.0, "", Positive, "reverse emission coefficient";
        var | vb = 0.0, "V", Any, "reverse Early voltage; 0 for none";
        ikr = 0.0, "A", NonNegative, "reverse knee current; 0 for none";
        isc, "A", NonNegative, "base-collector leakage current; c4 times is if omitted";
        c4 = 0.0, "", NonNegative, "isc as a multiple of is";
        nc = 2.0, "", Positive, "base-collector leakage emission coefficient";
        rb = 0.0, "Ω", NonNegative, "base resistance at zero bias";
        rbm, "Ω", NonNegative, "base resistance at high current; rb if omitted";
        irb = 0.0, "A", NonNegative, "current at which the base resistance is halfway to rbm";
        re = 0.0, "Ω", NonNegative, "emitter resistance";
        rc = 0.0, "Ω", NonNegative, "collector resistance";
        rco = 0.0, "Ω", NonNegative, "resistance of the epitaxial layer; 0 for no quasi-saturation";
        vo = 10.0, "V", Positive, "voltage across the epitaxial layer at which its carriers saturate";
        gamma = 1e-11, "", NonNegative, "doping factor of the epitaxial layer";
        qco = 0.0, "C", NonNegative, "charge factor of the epitaxial layer";
        quasimod = 0.0, "", Choice, "1: rco, vo and gamma follow temperature";
        cn, "", Any, "temperature exponent of rco; if omitted 2.42, or 2.2 in a PNP";
        d, "", Any, "temperature exponent of vo; if omitted 0.87, or 0.52 in a PNP";
        vg = 1.206, "V", Any, "band gap at 0 K, for the growth of gamma";
        cje = 0.0, "F", NonNegative, "zero-bias base-emitter capacitance";
        vje | pe = 0.75, "V", Positive, "base-emitter potential";
        mje | me = 0.33, "", Any, "base-emitter grading coefficient";
        cjc = 0.0, "F", NonNegative, "zero-bias base-collector capacitance";
        vjc | pc = 0.75, "V", Positive, "base-collector potential";
        mjc | mc = 0.33, "", Any, "base-collector grading coefficient";
        xcjc = 1.0, "", NonNegative, "share of cjc at the inner base";
        fc = 0.5, "", Any, "share of the potential above which a capacitance is linear";
        cjs | ccs | csub = 0.0, "F", NonNegative, "zero-bias substrate capacitance";
        vjs | ps = 0.75, "V", NonNegative, "substrate potential";
        mjs | ms = 0.0, "", Any, "substrate grading coefficient";
        iss = 0.0, "A", NonNegative, "substrate saturation current";
        ns = 1.0, "", Positive, "substrate emission coefficient";
        subs, "", Choice, "1: the substrate meets the collector, as in an NPN; -1: the base, as in a PNP";
        tf = 0.0, "s", NonNegative, "forward transit time";
        xtf = 0.0, "", Any, "coefficient of the bias dependence of tf";
        vtf = 0.0, "V", Any, "voltage of the vbc dependence of tf; 0 for none";
        itf = 0.0, "A", NonNegative, "current of the high-current dependence of tf";
        ptf = 0.0, "°", NonNegative, "excess phase at the frequency 1 / (2 pi tf)";
        tr = 0.0, "s", NonNegative, "reverse transit time";
        kf = 0.0, "", NonNegative, "flicker noise coefficient";
        af = 1.0, "", Any, "flicker noise exponent";
        tnom | tref | t_measured, "°C", Any, "temperature of measurement; the option's if omitted";
        eg = 1.11, "eV", Any, "activation energy";
        xti | pt = 3.0, "", Any, "temperature exponent of the saturation currents";
        xtb = 0.0, "", Any, "temperature exponent of the gains";
        tbf1 = 0.0, "1/K", Any, "linear temperature coefficient of bf";
        tbf2 = 0.0, "1/K²", Any, "quadratic temperature coefficient of bf";
        tbr1 = 0.0, "1/K", Any, "linear temperature coefficient of br";
        tbr2 = 0.0, "1/K²", Any, "quadratic temperature coefficient of br";
        tikf1 = 0.0, "1/K", Any, "linear temperature coefficient of ikf";
        tikf2 = 0.0, "1/K²", Any, "quadratic temperature coefficient of ikf";
        tikr1 = 0.0, "1/K", Any, "linear temperature coefficient of ikr";
        tikr2 = 0.0, "1/K²", Any, "quadratic temperature coefficient of ikr";
        tvaf1 = 0.0, "1/K", Any, "linear temperature coefficient of vaf";
        tvaf2 = 0.0, "1/K²", Any, "quadratic temperature coefficient of vaf";
        tvar1 = 0.0, "1/K", Any, "linear temperature coefficient of var";
        tvar2 = 0.0, "1/K²", Any, "quadratic temperature coefficient of var";
        trb1 | trb = 0.0, "1/K", Any, "linear temperature coefficient of rb";
        trb2 = 0.0, "1/K²", Any, "quadratic temperature coefficient of rb";
        trm1 = 0.0, "1/K", Any, "linear temperature coefficient of rbm";
        trm2 = 0.0, "1/K²", Any, "quadratic temperature coefficient of rbm";
        trc1 | trc = 0.0, "1/K", Any, "linear temperature coefficient of rc";
        trc2 = 0.0, "1/K²", Any, "quadratic temperature coefficient of rc";
        tre1 | tre = 0.0, "1/K", Any, "linear temperature coefficient of re";
        tre2 = 0.0, "1/K²", Any, "quadratic temperature coefficient of re";
        ttf1 = 0.0, "1/K", Any, "linear temperature coefficient of tf";
        ttf2 = 0.0, "1/K²", Any, "quadratic temperature coefficient of tf";
        ttr1 = 0.0, "1/K", Any, "linear temperature coefficient of tr";
        ttr2 = 0.0, "1/K²", Any, "quadratic temperature coefficient of tr";
        tnf1 = 0.0, "1/K", Any, "linear temperature coefficient of nf";
        tnf2 = 0.0, "1/K²", Any, "quadratic temperature coefficient of nf";
        tnr1 = 0.0, "1/K", Any, "linear temperature coefficient of nr";
        tnr2 = 0.0, "1/K²", Any, "quadratic temperature coefficient of nr";
        tne1 = 0.0, "1/K", Any, "linear temperature coefficient of ne";
        tne2 = 0.0, "1/K²", Any, "quadratic temperature coefficient of ne";
        tnc1 = 0.0, "1/K", Any, "linear temperature coefficient of nc";
        tnc2 = 0.0, "1/K²", Any, "quadratic temperature coefficient of nc";
        tns1 = 0.0, "1/K", Any, "linear temperature coefficient of ns";
        tns2 = 0.0, "1/K²", Any, "quadratic temperature coefficient of ns";
        tirb1 = 0.0, "1/K", Any, "linear temperature coefficient of irb";
        tirb2 = 0.0, "1/K²", Any, "quadratic temperature coefficient of irb";
        titf1 = 0.0, "1/K", Any, "linear temperature coefficient of itf";
        titf2 = 0.0, "1/K²", Any, "quadratic temperature coefficient of itf";
        tmje1 = 0.0, "1/K", Any, "linear temperature coefficient of mje";
        tmje2 = 0.0, "1/K²", Any, "quadratic temperature coefficient of mje";
        tmjc1 = 0.0, "1/K", Any, "linear temperature coefficient of mjc";
        tmjc2 = 0.0, "1/K²", Any, "quadratic temperature coefficient of mjc";
        tmjs1 = 0.0, "1/K", Any, "linear temperature coefficient of mjs";
        tmjs2 = 0.0, "1/K²", Any, "quadratic temperature coefficient of mjs";
        tlev = 0.0, "", Choice, "selects the temperature equations; only those of 0 are built";
        tlevc = 0.0, "", Choice, "1: capacitances follow cte, ctc, cts, tvje, tvjc and tvjs";
        cte = 0.0, "1/K", Any, "temperature coefficient of cje";
        tvje = 0.0, "V/K", Any, "fall of vje with temperature";
        ctc = 0.0, "1/K", Any, "temperature coefficient of cjc";
        tvjc = 0.0, "V/K", Any, "fall of vjc with temperature";
        cts = 0.0, "1/K", Any, "temperature coefficient of cjs";
        tvjs = 0.0, "V/K", Any, "fall of vjs with temperature";
    }
}
