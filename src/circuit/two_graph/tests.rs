use std::path::Path;

use super::*;
use crate::device::DEVICES;
use crate::netlist::{Deck, NoFiles, Overrides};

fn circuit(cards: &str) -> Circuit {
    let deck = Deck::from_text(Path::new("test.cir"), format!("title\n{cards}"), &NoFiles, DEVICES);
    Circuit::build(deck.flatten(&Overrides::default()).0.unwrap()).0.unwrap()
}

#[test]
fn the_biquad_has_four_unknowns_instead_of_eight() {
    let circuit = circuit(
        "V1 1 0 AC 10\nR1 1 2 1\nC1 2 3 1\nE1 3 0 OPAMP 0 2\nR3 2 5 1\nR2 3 4 1\nC2 4 0 1\nR4 4 5 1\nEA 5 0 4 0 4",
    );
    let graphs = TwoGraph::new(&circuit);
    let groups = graphs.groups(&circuit);
    assert_eq!((circuit.size() - 1, graphs.unknowns()), (8, 4));
    assert_eq!(describe(&groups.current, 9), "{0 1 3 5}");
    assert_eq!(describe(&groups.voltage, 9), "{0 2}");
    assert_eq!(describe(&groups.current, 2), "{0 1 and 2 more}");
}

#[test]
fn every_unknown_is_recovered_for_any_right_hand_side() {
    let circuit = circuit(
        "V1 1 0 AC 1\nVb 2 1 3\nR1 2 3 2\nVs 4 3 0\nR2 4 0 3\nF1 5 0 Vs 2\nR3 5 6 1\nVf 6 7 1\nVg 8 7 1\nL1 8 9 1\n\
         E1 10 11 OPAMP 9 4\nR4 9 10 5\nR5 11 0 7\nH1 12 11 Vs 3\nR6 12 5 2",
    );
    let (pattern, linear) = (circuit.pattern(), circuit.linear());
    let values: Vec<_> = linear.g.iter().zip(&linear.c).map(|(&g, &c)| Complex64::new(g, c)).collect();
    let (mut full, mut reduced) = (Lu::new(Arc::clone(pattern)), TwoGraphLu::new(Arc::new(TwoGraph::new(&circuit))));
    full.factor(&values).unwrap();
    reduced.factor(&values).unwrap();
    for transposed in [false, true] {
        let mut want: Vec<_> = (0..circuit.size()).map(|i| Complex64::from_polar(i as f64, i as f64)).collect();
        let mut got = want.clone();
        if transposed {
            full.solve_transposed(&mut want)
        } else {
            full.solve(&mut want)
        }
        reduced.solve(&mut got, transposed);
        assert!(got.iter().zip(&want).all(|(a, b)| (a - b).norm() < 1e-10), "{got:?}\n{want:?}");
    }
}
