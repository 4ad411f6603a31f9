//! Decks as other simulators and schematic editors write them, through the binary, against closed forms.

pub mod common;

use common::{Folder, assert_near, simulate, simulate_file};

const LTSPICE: &str = "* C:\\Users\\me\\Draft1.asc
V1 N001 0 PULSE(0 2 0 1n 1n 1 2) Rser=300
R§top N001 out 4k7
C1 out 0 {C} Rpar=1G
B1 half 0 V=if(V(out)>0, V(out)/2, 0)
.param C=0.2µ
.model D D
.lib C:\\Program Files\\LTC\\LTspiceXVII\\lib\\cmp\\standard.dio
.tran 0 5m 0 5u
.backanno
.end
";

#[test]
fn an_ltspice_export_runs_in_each_encoding_that_it_comes_in() {
    let windows = LTSPICE.replace('\n', "\r\n");
    let latin = windows.chars().map(|c| c as u8).collect();
    let utf16 = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [LTSPICE.as_bytes().to_vec(), latin, utf16] {
        let run = simulate(bytes);
        assert!(!run.stderr.contains("warning"), "{}", run.stderr);
        assert_near(run.plot("tran").at("v(half)", 1e-3).re, 1.0 - (-1f64).exp(), 1e-3);
    }
}

#[test]
fn a_pspice_macro_model() {
    let run = simulate(
        "PSpice
.SUBCKT AMP inp inn out PARAMS: GAIN=1, RAIL=12
E_E1 mid 0 VALUE { LIMIT(GAIN*V(inp,inn), -RAIL, RAIL) }
G_G1 0 out POLY(1) (mid,0) 0 1m
R_R1 out 0 RMOD 1K
.MODEL RMOD RES(R=1)
.ENDS AMP
V_V1 $N_0001 0 DC 0Vdc AC 1Vac
X_U1 $N_0001 0 OUT AMP PARAMS: GAIN={2*K}
.PARAM K=2.5
.ALIASES
V_V1 V1(+=$N_0001 -=0 )
.ENDALIASES
.DC LIN V_V1 0 3 1
.PROBE V(alias(*)) D(alias(*))
.END",
    );
    for (got, want) in run.plot("dc").real("v(out)").into_iter().zip([0.0, 5.0, 10.0, 12.0]) {
        assert_near(got, want, 1e-6);
    }
    assert_eq!((run.plot("dc").axis().len(), &*run.stderr), (4, ""));
}

#[test]
fn an_hspice_deck_with_a_corner_library() {
    let folder = Folder::with_deck(
        "HSPICE
.option post=2 ingold $ listing only
.lib 'MODELS\\Corners.LIB' slow
.param vdd=3 rl = '2 * rs'
.global vdd!
Vdd vdd! gnd dc=vdd
.macro divider out
R1 vdd! out R='rs'
R2 out 0 rl m=2
.eom
X1 mid divider
.dc vdd 0 'vdd' 1.5
.print dc power=par('-v(vdd!)*i(vdd)')
.end",
    );
    folder.write("models/corners.lib", ".lib fast\n.param rs=1k\n.endl fast\n.lib slow\n.param rs=3k\n.endl slow\n");
    let run = simulate_file(&folder.path().join("deck.cir"));
    assert_near(run.plot("dc").at("v(mid)", 3.0).re, 1.5, 1e-9);
    assert_near(run.plot("dc").at("i(vdd)", 3.0).re, -0.5e-3, 1e-12);
}

#[test]
fn a_kicad_export_with_a_control_block_writes_no_file() {
    let folder = Folder::with_deck(
        ".title KiCad schematic
V1 /in GND DC 6
R1 /in Net-_R1-Pad2_ 1k
R2 Net-_R1-Pad2_ GND 2k
.control
op
print v(Net-_R1-Pad2_) > out.txt
write out.raw
shell touch out.sh
.endc
.end",
    );
    let run = folder.run("run deck.cir").expect_code(0).expect_words(&["out.txt, out.raw", "--allow-write", "`shell`"]);
    assert!(run.stdout.contains("v(net-_r1-pad2_)"), "{}", run.stdout);
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 1);
}

#[test]
fn a_course_deck_without_title_or_end() {
    let run = simulate(
        "I1 0 1 0 PWL (0 1e-3) (1 1e-3) AC 1 0\nR1 1 0 1e3\nC1 1 0 1e-6\n.OPTIONS SPD ITER SPARSE\n.AC LOG 5 1 1e4\n.PLOT V(1)",
    );
    let corner = std::f64::consts::TAU * 100.0 * 1e-3;
    assert_near(run.plot("ac").at("v(1)", 100.0).norm(), 1e3 / corner.hypot(1.0), 1e-3);
    run.expect_words(&["first line"]);
}

#[test]
fn each_step_reads_the_parameters_again() {
    let run = simulate("Steps\nI1 0 a 1m\n.param twice={2*r}\nR1 a 0 {twice}\n.step param r list 1k 2k 5k\n.op")
        .expect_code(0);
    let volts: Vec<f64> = run.plots.iter().flat_map(|plot| plot.real("v(a)")).map(f64::round).collect();
    assert_eq!(volts, [2.0, 4.0, 10.0]);
}

#[test]
fn a_fault_in_an_included_file_is_shown_there() {
    let folder = Folder::with_deck("Includes\n.include parts/load.inc\n.include parts\nV1 a 0 1");
    folder.write("parts/load.inc", "* load\nR1 a 0 4,7k\n");
    folder.run("check deck.cir").expect_code(2).expect_words(&["load.inc:2", "decimal comma", "not an ordinary file"]);
}

#[test]
fn a_value_is_found_at_an_earlier_measurement() {
    let deck = "Ramp\nV1 a 0 PWL(0 0 1 2)\nR1 a 0 1\n.control\ntran 0.1 1\nmeas tran t1 when v(a)=0.5\n\
                meas tran later find v(a) at=3*t1\n.endc";
    let results = Folder::with_deck(deck).run("run deck.cir --format json").expect_code(0).json();
    assert_near(results["measurements"][1]["value"].as_f64().unwrap(), 1.5, 1e-9);
}

/// 1 mA flows into the drain, whichever name it is read by.
#[test]
fn a_saved_drain_current_is_also_the_transistor_s_current_vector() {
    let run = simulate("t\nI1 0 d 1m\nM1 d d 0 0 n\n.model n NMOS(kp=1m)\n.save @m1[id]\n.op\n");
    for name in ["i(m1)", "@m1[id]"] {
        assert_near(run.plot("op").find(name).unwrap()[0].re, 1e-3, 1e-6);
    }
}
