//! The commands that run analyses, change the circuit, and work on the results.

use super::*;

fn names(outcome: &Outcome) -> Vec<&str> {
    outcome.plots.iter().map(|plot| &*plot.header.name).collect()
}

#[test]
fn the_dot_cards_run_once_with_or_without_run() {
    let circuit = format!("{DIVIDER}\n.tran 1m 2m\n.op");
    for script in ["run\necho $curplot", "print length(time) gt 1\necho $curplot", "set a"] {
        let outcome = run_on(&circuit, script);
        assert_eq!(names(&outcome), ["Transient Analysis", "Operating Point"]);
        assert!(script == "set a" || outcome.printed.ends_with("tran1\n"), "{}", outcome.printed);
    }
    // The script's own transient is `tran1`, though the card's runs first.
    assert_values(&circuit, "tran 1m 5m", "vecmax(tran1.time)", &[5e-3], 1e-12);
    assert_eq!(names(&run_on(DIVIDER, "echo only")), ["Operating Point"]);
}

#[test]
fn each_step_runs_the_script() {
    assert_eq!(printed_on(&format!("{DIVIDER}\n.step r2 list 1k 3k"), "op\necho $&v(out)"), "2\n3");
}

#[test]
fn alter_takes_all_of_ngspices_forms_and_reset_undoes_them() {
    for (alter, volts) in [
        ("r2 1k", 2.0),
        ("r2=2*500", 2.0),
        ("@r2[resistance] = 1k", 2.0),
        ("r2 r=3k m=3", 2.0),
        ("v1 dc -8", -6.0),
        ("v1 -8", -6.0),
    ] {
        assert_values(DIVIDER, &format!("alter {alter}\nop"), "v(out)", &[volts], 1e-12);
    }
    assert_values(DIVIDER, "alter v1 acmag=2 acphase=90\nac lin 1 1 1", "v(out)", &[0.0, 1.5], 1e-12);
    assert_values(DIVIDER, "alter r2 1k\noption temp=50\nreset\nop", "v(out) + @r2[r] + temper", &[3030.0], 1e-9);
}

#[test]
fn alterations_hold_through_a_sweep_that_flattens_the_deck_again() {
    let script = "alter r2 1k\nalter @v1[pwl] = [ 0 1 1 2 ]\nalter v1 8\ndc r1 1k 3k 2k";
    assert_values(DIVIDER, script, "v(out)", &[4.0, 2.0], 1e-12);
}

#[test]
fn altermod_changes_a_model_that_is_named_like_an_element() {
    let circuit = "I1 0 a 1m\nI2 0 b 1m\nD1 a 0 d1\nD2 b 0 d1\n.model d1 d is=1e-14";
    assert_values(circuit, "altermod d1 is=1e-12\nop", "v(b)", &[0.5360057], 1e-4);
}

#[test]
fn alterparam_reaches_into_a_subcircuit_and_as_in_ngspice_outranks_an_instances_value() {
    let circuit = "I1 0 a 1\nI2 0 b 1\nX1 a load\nX2 b load r=5\n.subckt load p r=2\nR1 p 0 {r}\n.ends";
    assert_values(circuit, "alterparam load r = 3\nreset\nop", "(v(a), v(b))", &[3.0, 3.0], 1e-12);
}

#[test]
fn currents_and_device_quantities_are_there_when_a_line_needs_them() {
    assert_values(DIVIDER, "foreach r r2\nsave all i($r)\nend\nop\nset r=r2", "i($r) + i(r1) + @r2[p]", &[5e-3], 1e-12);
    // The square law with beta = 2 mA/V^2, at the end of the sweep and at the bias point of an AC analysis.
    let transistor = "Vd d 0 5\nVg g 0 1 ac 1\nM1 d g 0 0 n w=20u l=1u\n.model n nmos vto=0.5 kp=100u";
    assert_values(transistor, "dc vg 1 3 1", "@m1[gm] + @n[kp]", &[5.1e-3], 1e-8);
    assert_values(transistor, "ac lin 1 1 1", "@m1[gm]", &[1e-3], 1e-8);
    assert!(printed_on(transistor, "op\nshow m : gm").ends_with("gm                 0.001"));
}

#[test]
fn a_failed_analysis_leaves_no_stale_results() {
    let outcome = run_on(DIVIDER, "op\nset stop=-1\ntran 1m $stop\necho $sim_status\nprint v(out)");
    assert_eq!(outcome.reports(&["error 3:", "warning 5:"]).printed, "1\n");
    assert_eq!(outcome.completion, Completion::Failed);
}

#[test]
fn meas_takes_the_scripts_vectors_and_its_radians() {
    let low_pass = "V1 in 0 ac 1\nR1 in out 1k\nC1 out 0 159.154943n";
    let script = "ac dec 200 100 10k\nlet gain = db(v(out))\nlet level = -10 * log10(2)\nmeas ac corner when gain=level\n\
                  meas ac angle find vp(out) at=corner\nmeas ac both param='corner / 1k + angle / pi'";
    assert_values(low_pass, script, "both", &[0.75], 1e-4);
    run_on(low_pass, "ac dec 2 1 10\nmeas ac top max v(out)").reports(&["warning 2: `v(out)` is complex"]);
}

const EIGHT_POINTS: &str = "tran 0.25m 1.75m 0 1u\nlinearize v(in)";

/// The expected values are ngspice's, for the bin of a unit sine at 1 kHz.
#[test]
fn the_windows_of_fft_are_ngspices() {
    let windows = [
        ("none", [0.0, -1.0]),
        ("hanning", [0.03774222, -0.837254]),
        ("bartlet", [0.0, -0.857139]),
        ("hamming", [0.03215078, -0.861364]),
        ("blackman", [0.1103355, -0.76466]),
        ("gaussian", [0.008782148, -0.882782]),
        ("flattop", [0.4688473, -0.406649]),
    ];
    for (window, bin) in windows {
        assert_values(DIVIDER, &format!("{EIGHT_POINTS}\nset specwindow={window}\nfft v(in)"), "v(in)[2]", &bin, 2e-5);
    }
}

#[test]
fn spectra_have_the_mean_the_amplitude_and_the_power_of_the_signal() {
    let plain = format!("{EIGHT_POINTS}\nset specwindow=none");
    assert_values(DIVIDER, &format!("{plain}\nfft v(in)"), "mag(v(in))", &[0.5, 0.0, 1.0, 0.0, 0.0], 2e-5);
    assert_values(DIVIDER, &plain, "vecmax(abs(ifft(fft(v(in))) - v(in)))", &[0.0], 1e-12);
    // The mean square is 0.25 + 0.5, whatever the window and the padding.
    let long = "tran 20u 20m\nlinearize v(in)";
    assert_values(
        DIVIDER,
        &format!("{long}\npsd 1 v(in)"),
        "mean(v(in)) * length(v(in)) * frequency[1]",
        &[0.75],
        5e-3,
    );
    assert_values(DIVIDER, &format!("{long}\nspec 0 2k 1k v(in)"), "mag(v(in))", &[0.5, 1.0, 0.0], 5e-3);
}

#[test]
fn compose_makes_the_lists_that_ngspice_makes() {
    let root = 10f64.sqrt();
    let lists: [(&str, &[f64]); 4] = [
        ("start=1 stop=100 dec=2", &[1.0, root, 10.0, 10.0 * root, 100.0]),
        ("start=1 stop=100 log=3", &[1.0, 10.0, 100.0]),
        ("center=1 span=2 lin=3", &[0.0, 1.0, 2.0]),
        ("values 1 (-3) 2*2", &[1.0, -3.0, 4.0]),
    ];
    for (arguments, wanted) in lists {
        assert_values(DIVIDER, &format!("compose a {arguments}"), "a", wanted, 1e-12);
    }
    assert_values(DIVIDER, "let a = vector(6)\nreshape a [2][3]\nlet a[1][0] = 9", "a[1]", &[9.0, 4.0, 5.0], 0.0);
}

#[test]
fn random_numbers_have_their_moments_and_repeat() {
    let moments = |function| format!("setseed 7\nlet x = {function}(3 * unitvec(20000))");
    for (function, mean, variance) in
        [("sgauss", 0.0, 1.0), ("sunif", 0.0, 1.0 / 3.0), ("poisson", 3.0, 3.0), ("rnd", 1.0, 2.0 / 3.0)]
    {
        assert_values(DIVIDER, &moments(function), "(mean(x), stddev(x)^2)", &[mean, variance], 0.08);
    }
    assert_eq!(
        printed("setseed 3\nlet a = sgauss(0)\nsetseed 3\nprint a eq sgauss(0)"),
        "a eq sgauss(0) = 1.000000e+00"
    );
}

#[test]
fn plot_makes_a_chart_of_curves_from_several_runs_or_against_a_vector() {
    let outcome =
        run_on(DIVIDER, "dc v1 0 4 2\ndc v1 1 3 2\nplot dc1.v(out) v(in) title 'Both Runs'\nplot v(in) vs v(out) ylog");
    let [.., both, turned] = &outcome.plots[..] else { panic!() };
    let column =
        |plot: &Plot, name| (0..plot.rows()).map(|row| plot.vector(name).unwrap().get(row).re).collect::<Vec<_>>();
    assert_eq!((&*both.header.name, column(both, "dc1.v(out)")), ("Both Runs", vec![0.0, 0.75, 1.5, 2.25, 3.0]));
    assert_eq!(format!("{:?}", column(both, "v(in)")), "[NaN, 1.0, 2.0, 3.0, NaN]");
    assert_eq!((column(turned, "v(out)"), column(turned, "v(in)")), (vec![0.75, 2.25], vec![1.0, 3.0]));
    assert!(turned.header.origin.chart_request().unwrap().y_is_logarithmic);
}

#[test]
fn print_lays_out_columns_as_ngspice_does() {
    let table = printed("dc v1 0 4 4\nprint v(out) 2*v(in)");
    let rows: Vec<_> = table.lines().skip(3).filter(|line| !line.starts_with('-')).collect();
    let first = "0\t0.000000e+00\t0.000000e+00\t0.000000e+00\t";
    assert_eq!(
        rows,
        ["Index   v-sweep         v(out)          2*v(in)", first, "1\t4.000000e+00\t3.000000e+00\t8.000000e+00"]
    );
}

#[test]
fn a_wildcard_inside_an_expression_stands_for_each_plot_or_vector() {
    let lines = printed("op\nalter v1 8\nop\nprint 2*all.v(out) (-op1.allv)");
    let wanted = ["2*op1.v(out) = 6", "2*op2.v(out) = 1.2", "(-op1.in) = -4", "(-op1.out) = -3"];
    assert!(
        lines.lines().count() == 4 && lines.lines().zip(wanted).all(|(line, start)| line.starts_with(start)),
        "{lines}"
    );
}
