//! The model parameters of BSIM3v3 and BSIM4, under their BSIM4 names.
//!
//! A row gives the versions that read the parameter, whether it has L, W and P terms, its default, its unit and its
//! meaning.

use self::Name::*;
use super::table::DefaultValue::{As, Derived, Either, Is, Polar, WithTerms};
use super::table::Kind::{Fixed, Scaled, Selector};
use super::table::{ALL, Row, V3, V3_2, V4, V4_6, V4_7, V4_8, model_parameters};

model_parameters! {
    // Selectors
    VERSION: ALL, Selector, Either(3.3, 4.8), "", "version of the equations";
    BINUNIT: ALL, Selector, Is(1.0), "", "unit of length in the L, W and P terms: 1 for µm, otherwise m";
    PARAMCHK: ALL, Selector, Either(0.0, 1.0), "", "1 also moves doubtful values into their ranges";
    MOBMOD: ALL, Selector, Either(1.0, 0.0), "", "mobility model";
    CAPMOD: ALL, Selector, Either(3.0, 2.0), "", "charge model";
    XPART: ALL, Selector, Is(0.0), "",
        "drain's share of the channel charge in saturation: 0 for 40%, 0.5 for half, 1 for none";
    CVCHARGEMOD: V4_6, Selector, Is(0.0), "", "1 gives the charge model the current's form of overdrive";
    RDSMOD: V4, Selector, Is(0.0), "", "1 puts the bias-dependent resistances outside the channel";
    RGATEMOD: V4, Selector, Is(0.0), "", "gate resistance model";
    RBODYMOD: V4, Selector, Is(0.0), "", "body resistance network";
    DIOMOD: V4, Selector, Is(1.0), "", "junction current: 0 with breakdown, 1 with current limiting, 2 with both";
    IGCMOD: V4, Selector, Is(0.0), "", "gate tunnelling to channel, source and drain";
    IGBMOD: V4, Selector, Is(0.0), "", "gate tunnelling to the body";
    GIDLMOD: V4_7, Selector, Is(0.0), "", "form of gate-induced leakage";
    TEMPMOD: V4, Selector, Is(0.0), "", "form of the temperature laws";
    MTRLMOD: V4_6, Selector, Is(0.0), "", "1 reads the materials from the card";
    MTRLCOMPATMOD: V4_7, Selector, Is(0.0), "", "1 keeps toxp and the mobility's field as they are without mtrlmod";
    PERMOD: V4, Selector, Is(1.0), "", "1 if ps and pd include the gate's edge";
    GEOMOD: V4, Selector, Is(0.0), "", "how the outermost diffusions are shared";
    RGEOMOD: V4, Selector, Is(0.0), "", "how the outermost diffusions are contacted";
    WPEMOD: V4, Selector, Is(0.0), "", "1 for the well proximity effect";
    FNOIMOD: V4, Selector, Is(1.0), "", "flicker noise: 0 simple, 1 unified";
    TNOIMOD: V4, Selector, Is(0.0), "", "thermal noise: 0 from the charge, 1 holistic";
    NOIMOD: V3, Selector, Is(1.0), "", "noise models";
    ACM: V3, Selector, Is(0.0), "", "HSPICE's method for the diffusions' areas and resistances";
    CALCACM: V3, Selector, Is(0.0), "", "1 derives missing areas from hdif when acm is 12";
    TRNQSMOD: ALL, Selector, Is(0.0), "", "non-quasi-static transient model; must be 0";
    ACNQSMOD: ALL, Selector, Is(0.0), "", "non-quasi-static AC model; must be 0";

    // Gate stack and materials (chapter 1)
    TOXE: ALL, Fixed, Either(1.5e-8, 3e-9), "m", "electrical oxide thickness";
    TOXP: V4, Fixed, As(TOXE), "m", "physical oxide thickness";
    TOXM: V3_2, Fixed, As(TOXE), "m", "oxide thickness at which the card was fitted";
    DTOX: V4, Fixed, Is(0.0), "m", "toxe minus toxp, where only one is given";
    EPSROX: V4, Fixed, Is(3.9), "", "relative permittivity of the gate dielectric";
    NGATE: ALL, Scaled, Is(0.0), "1/cm³", "doping of the polysilicon gate; 0 for no gate depletion";
    ADOS: V4_6, Fixed, Is(1.0), "", "factor on the thickness of the inversion layer";
    BDOS: V4_6, Fixed, Is(1.0), "", "factor on that thickness's exponent";
    EOT: V4_6, Fixed, Is(1.5e-9), "m", "equivalent oxide thickness";
    VDDEOT: V4_6, Fixed, Polar(1.5, -1.5), "V", "gate voltage at which eot was measured";
    TEMPEOT: V4_6, Fixed, Is(300.15), "K", "temperature at which eot was measured";
    LEFFEOT: V4_6, Fixed, Is(1.0), "m", "length at which eot was measured";
    WEFFEOT: V4_6, Fixed, Is(10.0), "m", "width at which eot was measured";
    PHIG: V4_6, Fixed, Is(4.05), "V", "work function of the gate";
    EPSRGATE: V4_6, Fixed, Is(11.7), "", "relative permittivity of the gate; 0 for a metal";
    EPSRSUB: V4_6, Fixed, Is(11.7), "", "relative permittivity of the substrate";
    EASUB: V4_6, Fixed, Is(4.05), "V", "electron affinity of the substrate";
    NI0SUB: V4_6, Fixed, Is(1.45e10), "1/cm³", "intrinsic carrier density at 300.15 K";
    BG0SUB: V4_6, Fixed, Is(1.16), "eV", "band gap at 0 K";
    TBGASUB: V4_6, Fixed, Is(7.02e-4), "eV/K", "first temperature coefficient of the band gap";
    TBGBSUB: V4_6, Fixed, Is(1108.0), "K", "second temperature coefficient of the band gap";

    // Effective length and width (section 1.3)
    XL: V3_2, Fixed, Is(0.0), "m", "mask and etch offset of the length";
    XW: V3_2, Fixed, Is(0.0), "m", "mask and etch offset of the width";
    LINT: ALL, Fixed, Is(0.0), "m", "shortening of the channel at each end";
    LL: ALL, Fixed, Is(0.0), "", "length dependence of lint";
    LW: ALL, Fixed, Is(0.0), "", "width dependence of lint";
    LWL: ALL, Fixed, Is(0.0), "", "area dependence of lint";
    LLN: ALL, Fixed, Is(1.0), "", "power of the length in lint";
    LWN: ALL, Fixed, Is(1.0), "", "power of the width in lint";
    WINT: ALL, Fixed, Is(0.0), "m", "narrowing of the channel at each side";
    WL: ALL, Fixed, Is(0.0), "", "length dependence of wint";
    WW: ALL, Fixed, Is(0.0), "", "width dependence of wint";
    WWL: ALL, Fixed, Is(0.0), "", "area dependence of wint";
    WLN: ALL, Fixed, Is(1.0), "", "power of the length in wint";
    WWN: ALL, Fixed, Is(1.0), "", "power of the width in wint";
    DLC: ALL, Fixed, As(LINT), "m", "lint of the charge model";
    LLC: ALL, Fixed, As(LL), "", "length dependence of dlc";
    LWC: ALL, Fixed, As(LW), "", "width dependence of dlc";
    LWLC: ALL, Fixed, As(LWL), "", "area dependence of dlc";
    DWC: ALL, Fixed, As(WINT), "m", "wint of the charge model";
    WLC: ALL, Fixed, As(WL), "", "length dependence of dwc";
    WWC: ALL, Fixed, As(WW), "", "width dependence of dwc";
    WWLC: ALL, Fixed, As(WWL), "", "area dependence of dwc";
    DWJ: V4, Fixed, As(DWC), "m", "wint of the junctions";
    DWG: ALL, Scaled, Is(0.0), "m/V", "gate bias dependence of the width";
    DWB: ALL, Scaled, Is(0.0), "m/√V", "body bias dependence of the width";

    // Threshold voltage (chapter 2)
    VTH0: ALL, Scaled, Polar(0.7, -0.7), "V", "long-channel threshold at zero body bias; from vfb if omitted";
    VFB: ALL, Scaled, Derived, "V", "flat-band voltage; from vth0, or -1, if omitted";
    PHIN: V4, Scaled, Is(0.0), "V", "shift of the surface potential by non-uniform doping";
    K1: ALL, Scaled, Derived, "√V", "first-order body effect; from the doping if k2 is omitted too";
    K2: ALL, Scaled, Derived, "", "second-order body effect; from the doping if k1 is omitted too";
    NDEP: ALL, Scaled, Is(1.7e17), "1/cm³", "channel doping";
    NSUB: ALL, Scaled, Is(6e16), "1/cm³", "substrate doping";
    NSD: V4, Scaled, Is(1e20), "1/cm³", "source and drain doping";
    GAMMA1: ALL, Scaled, Derived, "√V", "body effect near the surface; from the channel doping if omitted";
    GAMMA2: ALL, Scaled, Derived, "√V", "body effect in the bulk; from nsub if omitted";
    VBX: ALL, Scaled, Derived, "V", "body bias at which the depletion layer reaches xt; from xt if omitted";
    VBM: ALL, Scaled, Is(-3.0), "V", "largest reverse body bias";
    XT: ALL, Scaled, Is(1.55e-7), "m", "depth of the channel doping";
    XJ: ALL, Scaled, Is(1.5e-7), "m", "junction depth";
    K3: ALL, Scaled, Is(80.0), "", "narrow-width effect";
    K3B: ALL, Scaled, Is(0.0), "1/V", "body bias dependence of k3";
    W0: ALL, Scaled, Is(2.5e-6), "m", "width offset of k3";
    LPE0: ALL, Scaled, Is(1.74e-7), "m", "lateral non-uniform doping";
    LPEB: V4, Scaled, Is(0.0), "m", "effect of lateral non-uniform doping on k1";
    DVT0: ALL, Scaled, Is(2.2), "", "size of the short-channel effect";
    DVT1: ALL, Scaled, Is(0.53), "", "decay of the short-channel effect with length";
    DVT2: ALL, Scaled, Is(-0.032), "1/V", "body bias dependence of the short-channel effect";
    DVT0W: ALL, Scaled, Is(0.0), "", "size of the effect of a channel both narrow and short";
    DVT1W: ALL, Scaled, Is(5.3e6), "1/m", "decay of that effect with area";
    DVT2W: ALL, Scaled, Is(-0.032), "1/V", "body bias dependence of that effect";
    ETA0: ALL, Scaled, Is(0.08), "", "drain-induced barrier lowering (DIBL)";
    ETAB: ALL, Scaled, Is(-0.07), "1/V", "body bias dependence of eta0";
    DROUT: ALL, Scaled, Is(0.56), "", "decay with length of DIBL in the output resistance";
    DSUB: ALL, Scaled, As(DROUT), "", "decay with length of DIBL in the threshold";
    DVTP0: V4, Scaled, Is(0.0), "m", "drain-induced threshold shift (DITS) of a pocket implant";
    DVTP1: V4, Scaled, Is(0.0), "1/V", "drain bias dependence of dvtp0";
    DVTP2: V4_7, Scaled, Is(0.0), "", "length-dependent part of the saturating threshold shift";
    DVTP3: V4_7, Scaled, Is(0.0), "", "power of the length in dvtp2";
    DVTP4: V4_7, Scaled, Is(0.0), "1/V", "drain bias dependence of the saturating threshold shift";
    DVTP5: V4_7, Scaled, Is(0.0), "V", "constant part of the saturating threshold shift";

    // Channel charge and subthreshold swing (chapter 3)
    VOFF: ALL, Scaled, Is(-0.08), "V", "offset of the threshold in weak inversion";
    VOFFL: V4, Fixed, Is(0.0), "V·m", "length dependence of voff";
    MINV: V4, Scaled, Is(0.0), "", "shape of moderate inversion";
    NFACTOR: ALL, Scaled, Is(1.0), "", "factor on the depletion capacitance in the swing";
    CIT: ALL, Scaled, Is(0.0), "F/m²", "interface trap capacitance";
    CDSC: ALL, Scaled, Is(2.4e-4), "F/m²", "coupling of source and drain to the channel";
    CDSCB: ALL, Scaled, Is(0.0), "F/Vm²", "body bias dependence of cdsc";
    CDSCD: ALL, Scaled, Is(0.0), "F/Vm²", "drain bias dependence of cdsc";

    // Gate tunnelling (chapter 4)
    TOXREF: V4, Fixed, Is(3e-9), "m", "oxide thickness at which tunnelling was fitted";
    NTOX: V4, Scaled, Is(1.0), "", "power of toxref / toxe";
    AIGC: V4, Scaled, Polar(1.36e-2, 9.8e-3), "", "gate to channel: barrier";
    BIGC: V4, Scaled, Polar(1.71e-3, 7.59e-4), "", "gate to channel: its fall with the oxide voltage";
    CIGC: V4, Scaled, Polar(0.075, 0.03), "1/V", "gate to channel: its curvature";
    NIGC: V4, Scaled, Is(1.0), "", "gate to channel: swing of the carrier supply";
    PIGCD: V4, Scaled, Derived, "", "division of that current between source and drain; from the bias if omitted";
    AIGSD: V4, Scaled, Polar(1.36e-2, 9.8e-3), "", "gate to diffusions: barrier";
    BIGSD: V4, Scaled, Polar(1.71e-3, 7.59e-4), "", "gate to diffusions: its fall with the oxide voltage";
    CIGSD: V4, Scaled, Polar(0.075, 0.03), "1/V", "gate to diffusions: its curvature";
    AIGS: V4_6, Scaled, WithTerms(AIGSD), "", "aigsd of the source";
    BIGS: V4_6, Scaled, WithTerms(BIGSD), "", "bigsd of the source";
    CIGS: V4_6, Scaled, WithTerms(CIGSD), "1/V", "cigsd of the source";
    AIGD: V4_6, Scaled, WithTerms(AIGSD), "", "aigsd of the drain";
    BIGD: V4_6, Scaled, WithTerms(BIGSD), "", "bigsd of the drain";
    CIGD: V4_6, Scaled, WithTerms(CIGSD), "1/V", "cigsd of the drain";
    DLCIG: V4, Fixed, As(LINT), "m", "overlap of gate and source, for tunnelling";
    DLCIGD: V4_6, Fixed, As(DLCIG), "m", "overlap of gate and drain, for tunnelling";
    POXEDGE: V4, Scaled, Is(1.0), "", "factor on the oxide thickness over the diffusions";
    VFBSDOFF: V4, Scaled, Is(0.0), "V", "offset of the flat-band voltage over the diffusions";
    AIGBACC: V4, Scaled, Is(1.36e-2), "", "gate to body in accumulation: barrier";
    BIGBACC: V4, Scaled, Is(1.71e-3), "", "gate to body in accumulation: its fall with the oxide voltage";
    CIGBACC: V4, Scaled, Is(0.075), "1/V", "gate to body in accumulation: its curvature";
    NIGBACC: V4, Scaled, Is(1.0), "", "gate to body in accumulation: swing of the carrier supply";
    AIGBINV: V4, Scaled, Is(1.11e-2), "", "gate to body in inversion: barrier";
    BIGBINV: V4, Scaled, Is(9.49e-4), "", "gate to body in inversion: its fall with the oxide voltage";
    CIGBINV: V4, Scaled, Is(0.006), "1/V", "gate to body in inversion: its curvature";
    NIGBINV: V4, Scaled, Is(3.0), "", "gate to body in inversion: swing of the carrier supply";
    EIGBINV: V4, Scaled, Is(1.1), "V", "gate to body in inversion: oxide voltage at its onset";

    // Drain current (chapter 5)
    A0: ALL, Scaled, Is(1.0), "", "length dependence of the bulk charge effect";
    AGS: ALL, Scaled, Is(0.0), "1/V", "gate bias dependence of the bulk charge effect";
    B0: ALL, Scaled, Is(0.0), "m", "width dependence of the bulk charge effect";
    B1: ALL, Scaled, Is(0.0), "m", "width offset of b0";
    KETA: ALL, Scaled, Is(-0.047), "1/V", "body bias dependence of the bulk charge effect";
    U0: ALL, Scaled, Polar(0.067, 0.025), "m²/Vs", "low-field mobility; in cm²/Vs if above 1";
    UA: ALL, Scaled, Derived, "m/V", "first-order mobility degradation; by mobmod if omitted";
    UB: ALL, Scaled, Either(5.87e-19, 1e-19), "m²/V²", "second-order mobility degradation";
    UC: ALL, Scaled, Derived, "", "body bias dependence of mobility degradation; by mobmod if omitted";
    UD: V4, Scaled, Derived, "1/m²", "Coulomb scattering; if omitted 0, or 1e14 up to version 4.5";
    UP: V4, Scaled, Is(0.0), "", "loss of mobility in a short channel";
    LP: V4, Scaled, Is(1e-8), "m", "length over which that loss decays";
    EU: V4, Scaled, Polar(1.67, 1.0), "", "power of the field in the universal mobility model";
    VSAT: ALL, Scaled, Is(8e4), "m/s", "saturation velocity";
    A1: ALL, Scaled, Is(0.0), "1/V", "gate bias dependence of incomplete saturation";
    A2: ALL, Scaled, Is(1.0), "", "incomplete saturation";
    DELTA: ALL, Scaled, Is(0.01), "V", "width of the transition to saturation";
    RDSW: ALL, Scaled, Either(0.0, 200.0), "Ω·µm", "resistance of source and drain together";
    RDSWMIN: V4, Fixed, Is(0.0), "Ω·µm", "its part that does not depend on the bias";
    RSW: V4, Scaled, Is(100.0), "Ω·µm", "source resistance when rdsmod is 1";
    RSWMIN: V4, Fixed, Is(0.0), "Ω·µm", "its part that does not depend on the bias";
    RDW: V4, Scaled, Is(100.0), "Ω·µm", "drain resistance when rdsmod is 1";
    RDWMIN: V4, Fixed, Is(0.0), "Ω·µm", "its part that does not depend on the bias";
    PRWG: ALL, Scaled, Either(0.0, 1.0), "1/V", "gate bias dependence of those resistances";
    PRWB: ALL, Scaled, Is(0.0), "1/√V", "body bias dependence of those resistances";
    WR: ALL, Scaled, Is(1.0), "", "power of the width in those resistances";
    PCLM: ALL, Scaled, Is(1.3), "", "channel-length modulation";
    PDIBLC1: ALL, Scaled, Is(0.39), "", "length-dependent DIBL in the output resistance";
    PDIBLC2: ALL, Scaled, Is(0.0086), "", "constant DIBL in the output resistance";
    PDIBLCB: ALL, Scaled, Is(0.0), "1/V", "body bias dependence of DIBL in the output resistance";
    PVAG: ALL, Scaled, Is(0.0), "", "gate bias dependence of the Early voltage";
    PSCBE1: ALL, Scaled, Is(4.24e8), "V/m", "field of the substrate-current-induced body effect";
    PSCBE2: ALL, Scaled, Is(1e-5), "m/V", "size of the substrate-current-induced body effect";
    FPROUT: V4, Scaled, Is(0.0), "V/√m", "loss of output resistance to a pocket implant";
    PDITS: V4, Scaled, Is(0.0), "1/V", "DITS in the output resistance";
    PDITSL: V4, Fixed, Is(0.0), "1/m", "length dependence of pdits";
    PDITSD: V4, Scaled, Is(0.0), "1/V", "drain bias dependence of pdits";
    LAMBDA: V4, Scaled, Is(0.0), "", "velocity overshoot";
    VTL: V4, Scaled, Derived, "m/s", "thermal velocity, which limits injection at the source; no limit if omitted";
    XN: V4, Scaled, Is(3.0), "", "backscattering coefficient";
    LC: V4, Fixed, Is(5e-9), "m", "backscattering length";

    // Body currents (chapter 6)
    ALPHA0: ALL, Scaled, Is(0.0), "m/V", "impact ionisation";
    ALPHA1: V3_2, Scaled, Is(0.0), "1/V", "its part that does not fall with length";
    BETA0: ALL, Scaled, Either(30.0, 0.0), "V", "its exponent";
    AGIDL: V4, Scaled, Is(0.0), "S", "gate-induced drain leakage (GIDL)";
    BGIDL: V4, Scaled, Is(2.3e9), "V/m", "its exponent";
    CGIDL: V4, Scaled, Is(0.5), "V³", "its body bias dependence";
    EGIDL: V4, Scaled, Is(0.8), "V", "band bending at its onset";
    RGIDL: V4_7, Scaled, Is(1.0), "", "weight of the gate voltage when gidlmod is 1";
    KGIDL: V4_7, Scaled, Is(0.0), "V", "body bias dependence when gidlmod is 1";
    FGIDL: V4_7, Scaled, Is(1.0), "V", "offset of the body bias when gidlmod is 1";
    AGISL: V4_6, Scaled, WithTerms(AGIDL), "S", "agidl of the source";
    BGISL: V4_6, Scaled, WithTerms(BGIDL), "V/m", "bgidl of the source";
    CGISL: V4_6, Scaled, WithTerms(CGIDL), "V³", "cgidl of the source";
    EGISL: V4_6, Scaled, WithTerms(EGIDL), "V", "egidl of the source";
    RGISL: V4_7, Scaled, WithTerms(RGIDL), "", "rgidl of the source";
    KGISL: V4_7, Scaled, WithTerms(KGIDL), "V", "kgidl of the source";
    FGISL: V4_7, Scaled, WithTerms(FGIDL), "V", "fgidl of the source";
    GIDLCLAMP: V4_8, Fixed, Is(-1e-5), "V", "highest offset body bias when gidlmod is 1";

    // Charges (chapter 7)
    VFBCV: ALL, Scaled, Is(-1.0), "V", "flat-band voltage when capmod is 0";
    NOFF: V3_2, Scaled, Is(1.0), "", "factor on the swing in the charge model";
    VOFFCV: V3_2, Scaled, Is(0.0), "V", "offset of the threshold in the charge model";
    VOFFCVL: V4_6, Fixed, Is(0.0), "V·m", "length dependence of voffcv when cvchargemod is 1";
    MINVCV: V4_6, Scaled, Is(0.0), "", "minv of the charge model when cvchargemod is 1";
    CLC: ALL, Scaled, Is(1e-7), "m", "length below which the charge saturates earlier";
    CLE: ALL, Scaled, Is(0.6), "", "power of clc / L";
    ACDE: V3_2, Scaled, Is(1.0), "m/V", "thickness of the accumulation and depletion charge";
    MOIN: V3_2, Scaled, Is(15.0), "", "rise of the surface potential in inversion";
    CGSO: ALL, Fixed, Derived, "F/m", "gate-source overlap capacitance; from dlc or xj if omitted";
    CGDO: ALL, Fixed, Derived, "F/m", "gate-drain overlap capacitance; from dlc or xj if omitted";
    CGBO: ALL, Fixed, Derived, "F/m", "gate-body overlap capacitance; from dwc if omitted";
    CGSL: ALL, Scaled, Is(0.0), "F/m", "overlap capacitance of the lightly doped source";
    CGDL: ALL, Scaled, Is(0.0), "F/m", "overlap capacitance of the lightly doped drain";
    CKAPPAS: ALL, Scaled, Is(0.6), "V", "bias dependence of cgsl";
    CKAPPAD: V4, Scaled, As(CKAPPAS), "V", "bias dependence of cgdl";
    CF: ALL, Scaled, Derived, "F/m", "fringing capacitance; from the oxide thickness if omitted";

    // Gate and body resistance (chapter 8)
    RSHG: V4, Fixed, Is(0.1), "Ω", "sheet resistance of the gate";
    XGW: V4, Fixed, Is(0.0), "m", "distance from the gate's contact to the channel";
    XGL: V4, Fixed, Is(0.0), "m", "offset of the gate's length";
    NGCON: V4, Selector, Is(1.0), "", "number of gate contacts";
    XRCRG1: V4, Scaled, Is(12.0), "", "factor on the conductance of the channel as the gate sees it";
    XRCRG2: V4, Scaled, Is(1.0), "", "weight of diffusion in that conductance";
    GBMIN: V4, Fixed, Is(1e-12), "S", "conductance across each body resistance";
    RBPB: V4, Fixed, Is(50.0), "Ω", "from the inner body to the terminal";
    RBPS: V4, Fixed, Is(50.0), "Ω", "from the inner body to the source junction";
    RBPD: V4, Fixed, Is(50.0), "Ω", "from the inner body to the drain junction";
    RBSB: V4, Fixed, Is(50.0), "Ω", "from the source junction to the body terminal";
    RBDB: V4, Fixed, Is(50.0), "Ω", "from the drain junction to the body terminal";
    RBPS0: V4, Fixed, Is(50.0), "Ω", "scale of rbps when rbodymod is 2";
    RBPSL: V4, Fixed, Is(0.0), "", "its power of the length";
    RBPSW: V4, Fixed, Is(0.0), "", "its power of the width";
    RBPSNF: V4, Fixed, Is(0.0), "", "its power of nf";
    RBPD0: V4, Fixed, Is(50.0), "Ω", "scale of rbpd when rbodymod is 2";
    RBPDL: V4, Fixed, Is(0.0), "", "its power of the length";
    RBPDW: V4, Fixed, Is(0.0), "", "its power of the width";
    RBPDNF: V4, Fixed, Is(0.0), "", "its power of nf";
    RBPBX0: V4, Fixed, Is(100.0), "Ω", "scale of the horizontal part of rbpb when rbodymod is 2";
    RBPBXL: V4, Fixed, Is(0.0), "", "its power of the length";
    RBPBXW: V4, Fixed, Is(0.0), "", "its power of the width";
    RBPBXNF: V4, Fixed, Is(0.0), "", "its power of nf";
    RBPBY0: V4, Fixed, Is(100.0), "Ω", "scale of the vertical part of rbpb when rbodymod is 2";
    RBPBYL: V4, Fixed, Is(0.0), "", "its power of the length";
    RBPBYW: V4, Fixed, Is(0.0), "", "its power of the width";
    RBPBYNF: V4, Fixed, Is(0.0), "", "its power of nf";
    RBSBX0: V4, Fixed, Is(100.0), "Ω", "scale of the horizontal part of rbsb when rbodymod is 2";
    RBDBX0: V4, Fixed, Is(100.0), "Ω", "the same for rbdb";
    RBSDBXL: V4, Fixed, Is(0.0), "", "their power of the length";
    RBSDBXW: V4, Fixed, Is(0.0), "", "their power of the width";
    RBSDBXNF: V4, Fixed, Is(0.0), "", "their power of nf";
    RBSBY0: V4, Fixed, Is(100.0), "Ω", "scale of the vertical part of rbsb when rbodymod is 2";
    RBDBY0: V4, Fixed, Is(100.0), "Ω", "the same for rbdb";
    RBSDBYL: V4, Fixed, Is(0.0), "", "their power of the length";
    RBSDBYW: V4, Fixed, Is(0.0), "", "their power of the width";
    RBSDBYNF: V4, Fixed, Is(0.0), "", "their power of nf";

    // Noise (chapter 9)
    NOIA: ALL, Fixed, Derived, "", "oxide trap density; by type and generation if omitted";
    NOIB: ALL, Fixed, Derived, "", "its first-order dependence on the carrier density";
    NOIC: ALL, Fixed, Derived, "", "its second-order dependence on the carrier density";
    EM: ALL, Fixed, Is(4.1e7), "V/m", "field in the saturated part of the channel";
    LINTNOI: ALL, Fixed, Is(0.0), "m", "further shortening of the channel, for flicker noise";
    KF: ALL, Fixed, Is(0.0), "", "coefficient of the simple flicker noise";
    AF: ALL, Fixed, Is(1.0), "", "its power of the current";
    EF: ALL, Fixed, Is(1.0), "", "power of the frequency in flicker noise";
    NTNOI: V4, Fixed, Is(1.0), "", "factor on thermal noise when tnoimod is 0";
    RNOIA: V4, Fixed, Is(0.577), "", "holistic thermal noise of the channel";
    TNOIA: V4, Fixed, Is(1.5), "1/m", "its growth with velocity saturation";
    RNOIB: V4, Fixed, Is(0.5164), "", "holistic thermal noise at the source";
    TNOIB: V4, Fixed, Is(3.5), "1/m", "its growth with velocity saturation";

    // Junctions (chapter 10)
    JSS: ALL, Fixed, Is(1e-4), "A/m²", "saturation current of the bottom";
    JSD: V4, Fixed, As(JSS), "A/m²", "jss of the drain";
    JSWS: ALL, Fixed, Is(0.0), "A/m", "saturation current of the sidewall";
    JSWD: V4, Fixed, As(JSWS), "A/m", "jsws of the drain";
    JSWGS: V4, Fixed, Is(0.0), "A/m", "saturation current of the gate edge";
    JSWGD: V4, Fixed, As(JSWGS), "A/m", "jswgs of the drain";
    NJS: ALL, Fixed, Is(1.0), "", "emission coefficient";
    NJD: V4, Fixed, As(NJS), "", "njs of the drain";
    XTIS: ALL, Fixed, Is(3.0), "", "temperature exponent of the saturation current";
    XTID: V4, Fixed, As(XTIS), "", "xtis of the drain";
    IJTHSFWD: ALL, Fixed, Is(0.1), "A", "forward current above which the curve is straight";
    IJTHDFWD: V4, Fixed, As(IJTHSFWD), "A", "ijthsfwd of the drain";
    IJTHSREV: V4, Fixed, Is(0.1), "A", "reverse current above which the curve is straight";
    IJTHDREV: V4, Fixed, As(IJTHSREV), "A", "ijthsrev of the drain";
    BVS: V4, Fixed, Is(10.0), "V", "breakdown voltage";
    BVD: V4, Fixed, As(BVS), "V", "bvs of the drain";
    XJBVS: V4, Fixed, Is(1.0), "", "factor on the breakdown current";
    XJBVD: V4, Fixed, As(XJBVS), "", "xjbvs of the drain";
    CJS: ALL, Fixed, Is(5e-4), "F/m²", "capacitance of the bottom";
    CJD: V4, Fixed, As(CJS), "F/m²", "cjs of the drain";
    PBS: ALL, Fixed, Is(1.0), "V", "potential of the bottom";
    PBD: V4, Fixed, As(PBS), "V", "pbs of the drain";
    MJS: ALL, Fixed, Is(0.5), "", "grading of the bottom";
    MJD: V4, Fixed, As(MJS), "", "mjs of the drain";
    CJSWS: ALL, Fixed, Is(5e-10), "F/m", "capacitance of the sidewall";
    CJSWD: V4, Fixed, As(CJSWS), "F/m", "cjsws of the drain";
    PBSWS: ALL, Fixed, Is(1.0), "V", "potential of the sidewall";
    PBSWD: V4, Fixed, As(PBSWS), "V", "pbsws of the drain";
    MJSWS: ALL, Fixed, Is(0.33), "", "grading of the sidewall";
    MJSWD: V4, Fixed, As(MJSWS), "", "mjsws of the drain";
    CJSWGS: ALL, Fixed, As(CJSWS), "F/m", "capacitance of the gate edge";
    CJSWGD: V4, Fixed, As(CJSWGS), "F/m", "cjswgs of the drain";
    PBSWGS: ALL, Fixed, As(PBSWS), "V", "potential of the gate edge";
    PBSWGD: V4, Fixed, As(PBSWGS), "V", "pbswgs of the drain";
    MJSWGS: ALL, Fixed, As(MJSWS), "", "grading of the gate edge";
    MJSWGD: V4, Fixed, As(MJSWGS), "", "mjswgs of the drain";
    JTSS: V4, Fixed, Is(0.0), "A/m²", "trap-assisted current of the bottom";
    JTSD: V4, Fixed, As(JTSS), "A/m²", "jtss of the drain";
    NJTS: V4, Fixed, Is(20.0), "", "its emission coefficient";
    NJTSD: V4_6, Fixed, As(NJTS), "", "njts of the drain";
    TNJTS: V4, Fixed, Is(0.0), "", "temperature coefficient of njts";
    TNJTSD: V4_6, Fixed, As(TNJTS), "", "tnjts of the drain";
    XTSS: V4, Fixed, Is(0.02), "", "temperature exponent of jtss";
    XTSD: V4, Fixed, As(XTSS), "", "xtss of the drain";
    VTSS: V4, Fixed, Is(10.0), "V", "reverse voltage at which jtss levels off";
    VTSD: V4, Fixed, As(VTSS), "V", "vtss of the drain";
    JTSSWS: V4, Fixed, Is(0.0), "A/m", "trap-assisted current of the sidewall";
    JTSSWD: V4, Fixed, As(JTSSWS), "A/m", "jtssws of the drain";
    NJTSSW: V4, Fixed, Is(20.0), "", "its emission coefficient";
    NJTSSWD: V4_6, Fixed, As(NJTSSW), "", "njtssw of the drain";
    TNJTSSW: V4, Fixed, Is(0.0), "", "temperature coefficient of njtssw";
    TNJTSSWD: V4_6, Fixed, As(TNJTSSW), "", "tnjtssw of the drain";
    XTSSWS: V4, Fixed, Is(0.02), "", "temperature exponent of jtssws";
    XTSSWD: V4, Fixed, As(XTSSWS), "", "xtssws of the drain";
    VTSSWS: V4, Fixed, Is(10.0), "V", "reverse voltage at which jtssws levels off";
    VTSSWD: V4, Fixed, As(VTSSWS), "V", "vtssws of the drain";
    JTSSWGS: V4, Fixed, Is(0.0), "A/m", "trap-assisted current of the gate edge";
    JTSSWGD: V4, Fixed, As(JTSSWGS), "A/m", "jtsswgs of the drain";
    NJTSSWG: V4, Fixed, Is(20.0), "", "its emission coefficient";
    NJTSSWGD: V4_6, Fixed, As(NJTSSWG), "", "njtsswg of the drain";
    TNJTSSWG: V4, Fixed, Is(0.0), "", "temperature coefficient of njtsswg";
    TNJTSSWGD: V4_6, Fixed, As(TNJTSSWG), "", "tnjtsswg of the drain";
    XTSSWGS: V4, Fixed, Is(0.02), "", "temperature exponent of jtsswgs";
    XTSSWGD: V4, Fixed, As(XTSSWGS), "", "xtsswgs of the drain";
    VTSSWGS: V4, Fixed, Is(10.0), "V", "reverse voltage at which jtsswgs levels off";
    VTSSWGD: V4, Fixed, As(VTSSWGS), "V", "vtsswgs of the drain";
    JTWEFF: V4_6, Fixed, Is(0.0), "m", "width below which the trap-assisted current of the gate edge grows";

    // Layout of the diffusions (chapter 11)
    RSH: ALL, Fixed, Is(0.0), "Ω", "sheet resistance of the diffusions";
    DMCG: V4, Fixed, Is(0.0), "m", "distance from a contact to the gate";
    DMCI: V4, Fixed, As(DMCG), "m", "distance from a contact to the isolation";
    DMDG: V4, Fixed, Is(0.0), "m", "length of a diffusion without a contact";
    DMCGT: V4, Fixed, Is(0.0), "m", "dmcg of the test structures";
    HDIF: V3, Fixed, Is(0.0), "m", "distance from a contact to the lightly doped region";
    LDIF: V3, Fixed, Is(0.0), "m", "length of the lightly doped region";
    LD: V3, Fixed, Is(0.0), "m", "lateral diffusion under the gate";
    RS: V3, Fixed, Is(0.0), "Ω", "sheet resistance of the lightly doped source";
    RD: V3, Fixed, Is(0.0), "Ω", "sheet resistance of the lightly doped drain";
    RSC: V3, Fixed, Is(0.0), "Ω", "resistance of the source's contact";
    RDC: V3, Fixed, Is(0.0), "Ω", "resistance of the drain's contact";
    WMLT: V3, Fixed, Is(1.0), "", "shrink factor of the diffusions";

    // Temperature (chapter 12)
    TNOM: ALL, Fixed, Derived, "°C", "temperature of measurement; the option's if omitted";
    KT1: ALL, Scaled, Is(-0.11), "V", "temperature coefficient of the threshold";
    KT1L: ALL, Scaled, Is(0.0), "V·m", "length dependence of kt1";
    KT2: ALL, Scaled, Is(0.022), "", "body bias dependence of kt1";
    UTE: ALL, Scaled, Is(-1.5), "", "temperature exponent of the mobility";
    UA1: ALL, Scaled, Either(4.31e-9, 1e-9), "m/V", "temperature coefficient of ua";
    UB1: ALL, Scaled, Either(-7.61e-18, -1e-18), "m²/V²", "temperature coefficient of ub";
    UC1: ALL, Scaled, Derived, "", "temperature coefficient of uc; by mobmod if omitted";
    UD1: V4, Scaled, Is(0.0), "1/m²", "temperature coefficient of ud";
    AT: ALL, Scaled, Is(3.3e4), "m/s", "temperature coefficient of vsat";
    PRT: ALL, Scaled, Is(0.0), "Ω·µm", "temperature coefficient of rdsw";
    TVOFF: V4, Scaled, Is(0.0), "1/K", "temperature coefficient of voff";
    TVFBSDOFF: V4, Scaled, Is(0.0), "1/K", "temperature coefficient of vfbsdoff";
    TNFACTOR: V4_7, Scaled, Is(0.0), "", "temperature coefficient of nfactor";
    TETA0: V4_7, Scaled, Is(0.0), "", "temperature coefficient of eta0";
    TVOFFCV: V4_7, Scaled, Is(0.0), "1/K", "temperature coefficient of voffcv";
    TCJ: V3_2, Fixed, Is(0.0), "1/K", "temperature coefficient of the bottom's capacitance";
    TCJSW: V3_2, Fixed, Is(0.0), "1/K", "temperature coefficient of the sidewall's capacitance";
    TCJSWG: V3_2, Fixed, Is(0.0), "1/K", "temperature coefficient of the gate edge's capacitance";
    TPB: V3_2, Fixed, Is(0.0), "V/K", "temperature coefficient of the bottom's potential";
    TPBSW: V3_2, Fixed, Is(0.0), "V/K", "temperature coefficient of the sidewall's potential";
    TPBSWG: V3_2, Fixed, Is(0.0), "V/K", "temperature coefficient of the gate edge's potential";

    // Stress (chapter 13) and well proximity
    SAREF: V4, Fixed, Is(1e-6), "m", "sa of the device that the card was fitted to";
    SBREF: V4, Fixed, Is(1e-6), "m", "sb of the device that the card was fitted to";
    WLOD: V4, Fixed, Is(0.0), "m", "width offset for stress";
    KU0: V4, Fixed, Is(0.0), "m", "effect of stress on the mobility";
    KVSAT: V4, Fixed, Is(0.0), "", "share of that effect in vsat";
    TKU0: V4, Fixed, Is(0.0), "", "temperature coefficient of ku0";
    LKU0: V4, Fixed, Is(0.0), "", "length dependence of ku0";
    WKU0: V4, Fixed, Is(0.0), "", "width dependence of ku0";
    PKU0: V4, Fixed, Is(0.0), "", "area dependence of ku0";
    LLODKU0: V4, Fixed, Is(0.0), "", "power of the length in ku0";
    WLODKU0: V4, Fixed, Is(0.0), "", "power of the width in ku0";
    KVTH0: V4, Fixed, Is(0.0), "V·m", "effect of stress on the threshold";
    LKVTH0: V4, Fixed, Is(0.0), "", "length dependence of kvth0";
    WKVTH0: V4, Fixed, Is(0.0), "", "width dependence of kvth0";
    PKVTH0: V4, Fixed, Is(0.0), "", "area dependence of kvth0";
    LLODVTH: V4, Fixed, Is(0.0), "", "power of the length in kvth0";
    WLODVTH: V4, Fixed, Is(0.0), "", "power of the width in kvth0";
    STK2: V4, Fixed, Is(0.0), "m", "effect of stress on k2";
    LODK2: V4, Fixed, Is(1.0), "", "power of the size dependence in stk2";
    STETA0: V4, Fixed, Is(0.0), "m", "effect of stress on eta0";
    LODETA0: V4, Fixed, Is(1.0), "", "power of the size dependence in steta0";
    SCREF: V4, Fixed, Is(1e-6), "m", "reference distance to the well's edge";
    WEB: V4, Fixed, Is(0.0), "", "weight of scb";
    WEC: V4, Fixed, Is(0.0), "", "weight of scc";
    KVTH0WE: V4, Scaled, Is(0.0), "V", "effect of well proximity on the threshold";
    K2WE: V4, Scaled, Is(0.0), "", "effect of well proximity on k2";
    KU0WE: V4, Scaled, Is(0.0), "", "effect of well proximity on the mobility";
}

/// What BSIM3 calls the parameters that BSIM4 renamed. Its junction parameters serve both source and drain.
pub const BSIM3_NAMES: &[(Name, &str)] = &[
    (Name::TOXE, "tox"),
    (Name::NDEP, "nch"),
    (Name::LPE0, "nlx"),
    (Name::CKAPPAS, "ckappa"),
    (Name::TRNQSMOD, "nqsmod"),
    (Name::JSS, "js"),
    (Name::JSWS, "jsw"),
    (Name::NJS, "nj"),
    (Name::XTIS, "xti"),
    (Name::IJTHSFWD, "ijth"),
    (Name::CJS, "cj"),
    (Name::PBS, "pb"),
    (Name::MJS, "mj"),
    (Name::CJSWS, "cjsw"),
    (Name::PBSWS, "pbsw"),
    (Name::MJSWS, "mjsw"),
    (Name::CJSWGS, "cjswg"),
    (Name::PBSWGS, "pbswg"),
    (Name::MJSWGS, "mjswg"),
];

/// Accepted without effect: the `+` of two lines that were joined, bin limits, ratings, and the parameters of modes
/// that are refused when selected.
pub const IGNORED: &[&str] = &[
    "+", "level", "minr", "lmin", "lmax", "wmin", "wmax", "elm", "lelm", "welm", "pelm", "ucs", "lucs", "wucs", "pucs",
    "ucste", "lucste", "wucste", "pucste", "tnoic", "rnoic", "idovvds", "vgs_max", "vgd_max", "vgb_max", "vds_max",
    "vbs_max", "vbd_max", "vgsr_max", "vgdr_max", "vgbr_max", "vbsr_max", "vbdr_max",
];
