use crate::tui::harness::Harness;

/// 4 / (1 + jf / 1 kHz)^3: a phase margin of 27.1 degrees at 1.233 kHz, and a gain margin of 6.02 dB at 1.732 kHz.
const LOOP: &str = "three poles
.subckt pole in out
g1 0 out in 0 1
r1 out 0 1
c1 out 0 159.15494u
.ends
v1 in 0 ac 4
x1 in a pole
x2 a b pole
x3 b out pole
.ac dec 100 10 100k
";

fn bode(deck: &str) -> Harness {
    let mut bench = Harness::new(deck, 80, 24);
    bench.press("3");
    bench
}

#[test]
fn every_read_out_fits_a_small_screen() {
    let mut bench = bode(LOOP);
    bench.sees("peak 12.04").sees("509.9").sees("PM 27.1°").sees("1.233").sees("GM 6.02").sees("1.732");
    insta::assert_snapshot!(bench.view());
}

/// At the corner each pole gives -3.01 dB, -45 degrees and half its time constant of delay.
#[test]
fn the_cursor_reads_gain_phase_and_delay() {
    bode(LOOP).press("g right").sees("A 1.000 kHz").sees("v(out) 3.01 dB").sees("v(out) -135.0°").sees("v(out) 238.");
}

#[test]
fn a_ratio_of_phasors_keeps_its_phase_and_is_exported() {
    let mut bench = bode(LOOP);
    bench.press("a").write("v(a)/v(in)\n").press("right").sees("v(a)/v(in) -45.0°").press("x enter");
    let picture = std::fs::read_to_string(bench.path("deck.svg")).unwrap();
    assert!(picture.contains(">v(a)/v(in) -3.01 dB<") && picture.contains(">deck.cir: AC response<"), "{picture}");
}

#[test]
fn a_deck_with_no_ac_source_is_told_so() {
    bode("quiet\nv1 in 0 1\nr1 in 0 1k\n").sees("no frequency response").press("i enter").sees("has a source AC 1?");
}

/// The capacitor sees 750 ohms. Each resistor's share of the noise is its share of the conductance.
const DIVIDER: &str = "divider\nv1 in 0 ac 1\nr1 in out 1k\nr2 out 0 3k\nc1 out 0 1u\n";

#[test]
fn noise_and_poles_are_further_plots() {
    let mut bench = bode(&format!("{DIVIDER}.noise v(out) v1 dec 10 1 10k\n.pz in 0 out 0 vol pz\n"));
    let noise = bench.press("right").sees("power at 100.0").sees("r1 75.0%").sees("r2 25.0%").view();
    let map = bench.press("n").sees("pole -1.333k (212.2 Hz)").view();
    insta::assert_snapshot!(format!("{noise}\n{map}"));
}

#[test]
fn the_sensitivity_view_lends_its_tolerance_bands() {
    let mut bench = bode(&format!("{DIVIDER}.ac dec 10 1 10k\n"));
    assert!(!bench.view().contains('░'));
    bench.press("4 3").sees("Bode: AC response").sees("░");
    bench.press("tab tab down ]").sees("was 1k").sees("░");
}

/// Its gain of 4 / (1 + jf / 1 kHz) is inverted, so it crosses 0 dB at sqrt(15) kHz with 180 - 75.5 degrees.
#[test]
fn margins_of_what_is_not_shaped_like_a_loop_gain_come_on_request() {
    let mut bench = bode(&format!("{}.plot ac v(a)\n", LOOP.replace("ac 4", "ac -4")));
    assert!(!bench.sees("-3 dB").view().contains("PM"));
    assert!(!bench.press("M").sees("PM -75.5°").sees("3.873").press("M").view().contains("PM"));
}

/// v = u + 0.1 u^2 turns an amplitude of 1 V into a second harmonic of 50 mV, or -26.02 dB.
#[test]
fn distortion_products_are_levels() {
    let deck = "square\nv1 in 0 0 distof1 1\nb1 out 0 v=v(in)+0.1*v(in)^2\nr1 out 0 1k\n.disto dec 5 10 1k\n";
    bode(deck).press("right").sees("distortion, 2nd harmonic (1/2)").sees("re 1 V").sees("v(out) -26.02 dB");
}
