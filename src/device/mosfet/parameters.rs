//! The MOSFET's instance and model parameters.

use crate::device::table::parameters;

parameters! {
    MosInstance {
        l, "m", Positive, "channel length; the model's, or the option defl, if omitted";
        w, "m", Positive, "channel width; the model's, or the option defw, if omitted";
        ad, "m²", NonNegative, "drain area; the option defad if omitted";
        r#as, "m²", NonNegative, "source area; the option defas if omitted";
        pd = 0.0, "m", NonNegative, "drain perimeter";
        ps = 0.0, "m", NonNegative, "source perimeter";
        nrd = 1.0, "", NonNegative, "squares of drain diffusion";
        nrs = 1.0, "", NonNegative, "squares of source diffusion";
        off = 0.0, "", Choice, "starts the operating point with no bias";
        icvds | ic, "V", Choice, "initial drain-source voltage under uic";
        icvgs | ic2, "V", Choice, "initial gate-source voltage under uic";
        icvbs | ic3, "V", Choice, "initial bulk-source voltage under uic";
        temp, "°C", Any, "temperature; the circuit's if omitted";
        dtemp = 0.0, "K", Any, "temperature above the circuit's";
    }
}

parameters! {
    MosModel ignoring ["level", "utra", "lmin", "lmax", "wmin", "wmax"] {
        vto | vt0, "V", Any, "zero-bias threshold; from the process, or 0, if omitted";
        kp, "A/V²", NonNegative, "transconductance coefficient; from uo and tox, or 2e-5, if omitted";
        gamma, "√V", NonNegative, "body effect; from nsub, or 0, if omitted";
        phi, "V", Positive, "surface potential; from nsub, or 0.6, if omitted";
        lambda = 0.0, "1/V", Any, "channel-length modulation";
        l, "m", Positive, "default channel length";
        w, "m", Positive, "default channel width";
        ld = 0.0, "m", Any, "lateral diffusion";
        tox, "m", NonNegative, "oxide thickness; if omitted 100 nm, or at level 1 no gate capacitance";
        uo | u0 = 600.0, "cm²/Vs", Positive, "surface mobility";
        nsub = 0.0, "1/cm³", NonNegative, "substrate doping; 0 for unknown";
        nss = 0.0, "1/cm²", Any, "surface state density";
        tpg = 1.0, "", Choice, "gate material: 1 opposite to the substrate, -1 like it, 0 aluminium";
        rd, "Ω", NonNegative, "drain resistance; rsh times nrd if omitted";
        rs, "Ω", NonNegative, "source resistance; rsh times nrs if omitted";
        rsh = 0.0, "Ω", NonNegative, "sheet resistance of the diffusions";
        is = 1e-14, "A", NonNegative, "bulk junction saturation current";
        js = 0.0, "A/m²", NonNegative, "the same by area, where both areas are given";
        cbd, "F", NonNegative, "zero-bias bulk-drain capacitance; cj times ad if omitted";
        cbs, "F", NonNegative, "zero-bias bulk-source capacitance; cj times as if omitted";
        cj = 0.0, "F/m²", NonNegative, "zero-bias bottom capacitance";
        mj = 0.5, "", Any, "bottom grading coefficient";
        cjsw = 0.0, "F/m", NonNegative, "zero-bias sidewall capacitance";
        mjsw, "", Any, "sidewall grading coefficient; if omitted 0.33, or 0.5 at level 1";
        pb = 0.8, "V", Positive, "bulk junction potential";
        fc = 0.5, "", Any, "share of pb above which a capacitance is linear";
        cgso = 0.0, "F/m", Any, "gate-source overlap capacitance by width";
        cgdo = 0.0, "F/m", Any, "gate-drain overlap capacitance by width";
        cgbo = 0.0, "F/m", Any, "gate-bulk overlap capacitance by length";
        tnom | t_measured, "°C", Any, "temperature of measurement; the option's if omitted";
        kf = 0.0, "", NonNegative, "flicker noise coefficient";
        af = 1.0, "", Any, "flicker noise exponent";
        nfs = 0.0, "1/cm²", NonNegative, "fast surface state density; 0 for no weak inversion";
        xj = 0.0, "m", NonNegative, "junction depth";
        delta = 0.0, "", Any, "narrow-channel effect on the threshold";
        vmax = 0.0, "m/s", NonNegative, "saturation velocity; 0 for none";
        ucrit = 1e4, "V/cm", NonNegative, "critical field of mobility degradation";
        uexp = 0.0, "", Any, "exponent of mobility degradation";
        neff = 1.0, "", Positive, "total channel charge coefficient";
        eta = 0.0, "", Any, "static feedback of the drain on the threshold";
        theta = 0.0, "1/V", Any, "mobility modulation";
        kappa = 0.2, "", NonNegative, "saturation field factor";
        xl = 0.0, "m", Any, "mask adjustment of the length";
        xw = 0.0, "m", Any, "mask adjustment of the width";
        wd = 0.0, "m", Any, "narrowing on each side";
        delvto | delvt0 = 0.0, "V", Any, "shift of the threshold";
    }
}

/// Whether a level reads this entry of [`MosModel`].
pub fn applies(name: &str, level: u32) -> bool {
    match name {
        "lambda" => level != 3,
        "nfs" | "xj" | "delta" | "vmax" => level != 1,
        "ucrit" | "uexp" | "neff" => level == 2,
        "eta" | "theta" | "kappa" | "xl" | "xw" | "wd" | "delvto" => level == 3,
        _ => true,
    }
}
