//! Expressions, variables, blocks and errors.

use super::*;

#[test]
fn operators_and_functions_give_what_ngspice_gives() {
    let cases: &[(&str, &[f64])] = &[
        ("2^3^2", &[512.0]),
        ("-2^2", &[-4.0]),
        ("2^-1 * 4", &[2.0]),
        ("not 1 eq 2", &[0.0]),
        ("1 or 0 and 0", &[1.0]),
        ("1 + 2 eq 3", &[1.0]),
        ("(-7 % 2) + 5.7 % 2", &[2.0]),
        ("0 ? 1/0 : 1 ? 2 : 3", &[2.0]),
        ("sqrt(-4)", &[0.0, 2.0]),
        ("sqrt((3,4))", &[2.0, 1.0]),
        ("3 + j(2)", &[3.0, 2.0]),
        ("log(100) / log10(100)", &[std::f64::consts::LN_10]),
        ("nint(2.5) + nint(3.5)", &[6.0]),
        ("y[3,1]", &[27.0, 8.0, 1.0]),
        ("y[1.6]", &[8.0]),
        ("y[[1,3]]", &[1.0, 8.0, 27.0]),
        ("deriv(y)", &[-2.0, 4.0, 13.0, 28.0, 46.0]),
        ("integ(y)", &[0.0, 0.5, 5.0, 22.5, 68.0]),
        ("stddev(y)^2", &[722.5]),
        ("avg(vector(4))", &[0.0, 0.5, 1.0, 1.5]),
        ("sortorder(-y)", &[4.0, 3.0, 2.0, 1.0, 0.0]),
        ("max(y, 2)", &[2.0, 2.0, 8.0, 27.0, 64.0]),
        ("v-sweep[2] + v1#branch[4] * 1k + v(in,out)[4]", &[2.0]),
    ];
    for (expression, wanted) in cases {
        assert_values(DIVIDER, "dc v1 0 4 1\nlet y = v(in)^3", expression, wanted, 1e-9);
    }
    assert_values(DIVIDER, "set units=degrees", "cos(60) + atan(1)", &[45.5], 1e-12);
}

#[test]
fn a_continuous_phase_and_the_group_delay_follow_a_delay_line() {
    let line = "V1 a 0 ac 1\nT1 a 0 b 0 z0=50 td=1m\nR1 b 0 50";
    assert_values(line, "ac lin 21 100 2100", "cph(v(b))[19] / pi", &[-4.0], 1e-9);
    assert_values(line, "ac lin 21 100 2100", "group_delay(v(b))[7]", &[1e-3], 1e-12);
}

#[test]
fn variables_are_substituted_as_in_ngspice() {
    let script = "set l = ( a B 3 ) n=1.5k m = 1e-7 b\nsetcs s = \"Two Words\"\nlet a = 1234567.891\nlet v = vector(3)\n\
                  echo $l / $l[2] / $#l / $?l $?zz / $s / $n $m $b $l[1-2] {$n}x $&a $&v \"A  b;c\" 'Q' ; comment";
    assert_eq!(
        printed(script),
        "a b 3 / b / 3 / 1 0 / Two Words / 1500 1E-07 TRUE a b 1500x 1.23457E+06 0 1 2 A  b;c Q"
    );
    assert_eq!(printed("echo -n one $ comment\necho two\n+ three \\$x"), "onetwo three $x");
}

#[test]
fn blocks_nest_and_can_be_left() {
    let script = "foreach a 1 2 3\nrepeat\nif $a = 2\ncontinue 2\nend\nif $a > 2\nbreak 2\nend\necho -n $a\nbreak\nend\n\
                  echo -n +\nend\ngoto last\necho never\nlabel last\necho .\nquit\necho never";
    assert_eq!(printed(script), "1+.");
}

#[test]
fn plots_are_numbered_as_in_ngspice() {
    let script = "op\nop\ntran 1m 2m\nlinearize\nfft v(in)\necho $plots\ndestroy all\nsetplot new\necho $curplot";
    assert_eq!(printed(script), "const op1 op2 tran2 tran3 sp3\nunknown1");
}

#[test]
fn a_vector_made_before_any_analysis_is_shared_by_all() {
    assert_eq!(printed("let k = 1\nop\nlet k = k + 1\nop\nk = k * 2\necho $&const.k"), "4");
}

#[test]
fn a_fault_names_its_line_and_the_script_goes_on() {
    let script = "op\nlet a = 1\nlet a = v(oot)\nprint a\nprint v(out) nothing\nif b > 1\necho then\nelse\necho else\nend\n\
                  alter r9 = 1\nprnt a\nshell touch x\nlet q = 1/0\nlet q = (1 +\necho end";
    let outcome = run_on(DIVIDER, script);
    outcome.reports(&[
        "error 3: there is no node `oot`",
        "warning 4: `a` has no value",
        "warning 5: there is no vector",
    ]);
    outcome.reports(&["error 6:", "error 11:", "warning 12: there is no command", "warning 13: `shell`"]);
    outcome.reports(&["error 14: a division", "error 15: the expression is incomplete"]);
    assert_eq!(outcome.printed, "v(out) = 3.000000e+00\nend\n");
}

#[test]
fn an_unclosed_block_is_not_run() {
    let outcome = run_on(DIVIDER, "echo before\nwhile 1\necho inside");
    assert_eq!(outcome.reports(&["error 2: this `while` has no `end`"]).printed, "before\n");
}

#[test]
fn a_failed_measurement_does_not_leave_its_last_value() {
    let script =
        "dc v1 0 4 1\nlet x = 0\nforeach level 1.5 9\nmeas dc x when v(out)=$level\nlet y = 2 * x\necho $&y\nend";
    let outcome = run_on(DIVIDER, script);
    assert_eq!(outcome.reports(&["warning 4: x has no value", "v(out)", "warning 5:"]).printed, "4\n\n");
    assert!(!outcome.reported.contains("error"));
}

#[test]
fn what_would_grow_without_bound_is_refused() {
    run_on(DIVIDER, "let a = vector(1e12)").reports(&["error 1: a vector has from 1 to"]);
    run_on(DIVIDER, "define f(x) f(x) + 1\nlet a = f(1)").reports(&["error 2: the expression is nested too deeply"]);
    run_on(DIVIDER, &format!("let a = {}1", "(-".repeat(5000))).reports(&["nested more than"]);
    let doubling = format!(
        "set a = {}\nrepeat 40\nset a = \"$a$a$a$a$a$a$a$a$a\"\nif $#a = 0\nend\nbreak\nend",
        "x".repeat(1 << 19)
    );
    run_on(DIVIDER, &doubling).reports(&["error 3: its variables make the line longer"]);
    assert_eq!(printed(&format!("let a = 0{}\necho $&a", "+1".repeat(20_000))), "20000");
}

#[test]
fn old_results_make_room_for_new_ones() {
    let simulation =
        load(DIVIDER, "repeat 6\ndc v1 0 1 1m\nend\nprint length(v(out))\nlet a = dc1.v(out)\nlet b = vector(1e5)")
            .unwrap();
    let (mut session, mut collector) = (ScriptSession::new(simulation.clone(), Vec::new()), PlotCollector::default());
    session.plots.most_bytes = 100_000;
    let host =
        &mut ScriptHost { sink: &mut collector, files: &mut WithheldFiles::default(), cancel: &Cancel::default() };
    let completion = session.run_deck(&Program::of(&simulation).unwrap(), &ScriptMode::Interactive, host);
    let outcome = Outcome::of(&simulation, collector, completion);
    outcome.reports(&["error 5: the results in `dc1` were dropped", "error 6: the script's vectors would take more"]);
    assert_eq!((outcome.plots.len(), &*outcome.printed), (6, "length(v(out)) = 1.001000e+03\n"));
}
