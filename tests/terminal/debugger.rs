//! Steps through a solve in the Newton view.

use std::time::Duration;

use crate::driver::Home;

#[test]
fn a_cycle_is_rewound_and_another_strategy_converges() {
    let home = Home::with_deck(include_str!("../../netlists/newton_cycle.cir"));
    let mut session = home.open();
    session.sees("paused").send("nnnnn").sees("cycle of period 2");
    session.send("bbb").sees("Elements: iteration 2").send("p").sees("on a new branch");
    session.send("c").sees("converged by pseudo-transient").sees("v(x) = -1.769 V").sees("earlier branch");
    assert!(session.send("q").wait_for_exit().success());
}

#[test]
fn one_step_sends_under_four_kilobytes() {
    let home = Home::with_deck(include_str!("../../netlists/bjt_amplifier.cir"));
    let mut session = home.open();
    session.resize(120, 40).sees("the analyses took").sees("I-V curve").wait_for_silence();
    for k in 1..=4 {
        let bytes = session.send("n").bytes_within(Duration::from_secs(1));
        session.sees(&format!("Elements: iteration {k}"));
        assert!(bytes < 4096, "iteration {k} sent {bytes} bytes");
    }
}
