//! Numbers, encodings, comments, continuation lines and the title line.

use super::*;

#[test]
fn numbers_take_scales_and_units() {
    let table = [
        ("4.7k", 4700.0),
        ("4k7", 4700.0),
        ("4R7", 4.7),
        ("2Meg2", 2.2e6),
        ("10MEGohm", 1e7),
        ("10M", 0.01),
        ("1F", 1e-15),
        ("100µF", 1e-4),
        ("100μ", 1e-4),
        ("5A", 5.0),
        ("5mA", 5e-3),
        ("0Vdc", 0.0),
        ("1kΩ", 1e3),
        ("1mil", 25.4e-6),
        ("3x", 3e6),
        ("1.5D-3", 1.5e-3),
        ("1e3k", 1e6),
        ("−.5", -0.5),
        ("+1.", 1.0),
    ];
    for (text, want) in table {
        assert_eq!(parse_number(text), Some(want), "{text}");
    }
    for text in ["", "k", "1.2.3", "1e999", "inf", "nan", "1k 2", "4,7k", "1.5k7", "100æ", "--1", "1e99999999999"] {
        assert_eq!(parse_number(text), None, "{text}");
    }
}

#[test]
fn a_number_or_name_that_ends_an_expression_is_whole() {
    for (text, want) in [("0.75", 0.75), ("1e-3", 1e-3), ("2*1.25", 2.5), ("4k75", 4750.0), ("2*long_name", 6.0)] {
        assert_eq!(value(&load(&format!(".param long_name=3 x={text}\nR1 a 0 {{x}}")), "r1"), want);
    }
}

#[test]
fn every_encoding_and_line_end_is_saved_as_it_was_read() {
    let text = "* Größe\nC1 a 0 10µF\n";
    for end in ["\n", "\r\n", "\r"] {
        let stored = text.replace('\n', end);
        let utf16 = |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect::<Vec<u8>>();
        let marked = format!("\u{feff}{stored}");
        let latin = stored.chars().map(|c| c as u8).collect();
        let wide = [u16::to_le_bytes, u16::to_be_bytes].map(|order| [utf16(&stored, order), utf16(&marked, order)]);
        for bytes in [stored.clone().into_bytes(), marked.clone().into_bytes(), latin].into_iter().chain(wide.concat())
        {
            let (decoded, format) = decode(&bytes);
            assert_eq!(decoded, text);
            assert_eq!(format.encode(&decoded).unwrap(), bytes);
        }
    }
}

#[test]
fn other_code_pages_keep_their_text() {
    let russian = "* Делитель напряжения с конденсатором\nC1 a 0 10µ\n";
    let japanese = "* これは分圧回路のテストです\nR1 a 0 1k\n";
    let terse = "R§1 a 0 1\nC1 a 0 10μ\n";
    for (text, encoding) in [
        (russian, encoding_rs::WINDOWS_1251),
        (terse, encoding_rs::GBK),
        (terse, encoding_rs::EUC_KR),
        (japanese, encoding_rs::SHIFT_JIS),
    ] {
        assert_eq!(decode(&encoding.encode(text).0).0, text);
    }
}

#[test]
fn saving_refuses_to_lose_a_character() {
    assert!(decode(b"C1 a 0 1\xb5\n").1.encode("R1 a 0 1kΩ").unwrap_err().message.contains('Ω'));
    let (text, format) = decode(b"\xef\xbb\xbf* \xff\n");
    assert!(format.encode(&text).is_err());
    assert_eq!(format.encode("*").unwrap(), b"\xef\xbb\xbf*");
}

#[test]
fn comments_and_continuations() {
    let netlist = load(
        "R1 a ; first\n* between\n\n  + 0 $ second\n+1k // third\n\tR2\u{a0}a\t$N_0001 \\\n 2k\n; gone\nV1 a 0 −1e−3\n\u{1a}",
    );
    assert_eq!([value(&netlist, "r1"), value(&netlist, "r2"), value(&netlist, "v1")], [1e3, 2e3, -1e-3]);
    assert_eq!(nodes(&netlist, "r2"), ["a", "$n_0001"]);
}

#[test]
fn a_span_survives_continuations_and_wide_characters() {
    let deck = deck_with("R§1 a\u{a0}0 ; é\n+ {−2*Größe}", &[]);
    let span = deck.flatten(&Overrides::default()).1[0].span.unwrap();
    assert_eq!(deck.written(span), "Größe");
    let location = deck.sources().locate(span);
    assert_eq!((location.line, location.column), (3, 7));
}

#[test]
fn the_first_line_is_a_card_only_if_the_deck_uses_its_nodes() {
    let first = |line: &str| {
        let deck = Deck::from_text(Path::new("a"), format!("{line}\nR1 in out 1k\nR2 out 0 1k"), &NoFiles, DEVICES);
        let (netlist, said) = outcome(&deck, &Overrides::default());
        let netlist = netlist.unwrap();
        (netlist.elements.len(), netlist.title == line, said)
    };
    for title in ["Resistor divider test 2", "* V1 in 0 5", "R1 in out 5", "", ".param and .func test", ".tran test"] {
        assert_eq!(first(title), (2, true, String::new()), "{title}");
    }
    for (line, elements, words) in [
        ("V1 in 0 5", 3, "taken as a card"),
        (".tran 1n 1u", 2, "taken as a card"),
        (".param a=1", 2, "taken as a card"),
        ("V1 in 0 4,7", 2, "taken as the title"),
        ("V1 im 0 5", 2, "taken as the title"),
        ("D1 in 0 missing", 2, "taken as the title"),
    ] {
        let (count, _, said) = first(line);
        assert_eq!(count, elements, "{line}");
        expect_words(&said, &[words]);
    }
    assert_eq!(load(".title A Divider\nR1 a 0 1").title, "A Divider");
}

#[test]
fn what_is_not_a_netlist_is_refused() {
    refused("", &["no elements"]);
    refused("R1 a 0 1\n\0\u{1}\u{2}", &["not a text file"]);
    refused("R1 a 0 1\n42 is the answer", &["<42>", "not a card"]);
}

#[test]
fn every_error_is_reported_once_in_order() {
    let deck = deck_with(".subckt s a\nR1 a 0\n.ends\nX1 a s\nX2 a s\nC1 a 0 1..2\nF1 a 0 C1 1\n.trn 1n 1u", &[]);
    let (_, diagnostics) = deck.flatten(&Overrides::default());
    let lines: Vec<_> = diagnostics.iter().map(|found| deck.sources().locate(found.span.unwrap()).line).collect();
    assert_eq!(lines, [3, 7, 9], "{}", describe(&deck, &diagnostics));
    refused(&"R1 a\n".repeat(500), &["stopped after 100 errors"]);
}
