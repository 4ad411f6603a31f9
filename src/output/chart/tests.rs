use super::*;

const CHARSETS: [Charset; 3] = [Charset::Braille, Charset::Block, Charset::Ascii];

fn sampled(name: &str, f: impl Fn(f64) -> f64) -> Series<'static> {
    let time: Vec<_> = (0..=400).map(|at| f64::from(at) * 1e-5).collect();
    let values: Vec<_> = time.iter().map(|&time| f(time * 1e3)).collect();
    Series::line(name, time, values)
}

fn ringing() -> Chart<'static> {
    let volts = Panel::new(Axis::linear("", "V"))
        .with(sampled("v(out)", |t| 1.0 - (-t).exp() * (5.0 * t).cos()))
        .with(sampled("v(slow)", |t| 1.0 - (-t / 2.0).exp()).ink(Ink::Trace(1)));
    let amperes = Panel::new(Axis::linear("", "A")).with(sampled("i(l1)", |t| 2e-3 * (-t).exp() * (5.0 * t).sin()));
    Chart::new(Axis::linear("time", "s")).titled("Transient").with(volts).with(amperes)
}

/// One of everything.
fn crowded() -> Chart<'static> {
    let mut panel = Panel::new(Axis::log("residual", ""))
        .with(sampled("now", |t| if (1.0..1.5).contains(&t) { f64::NAN } else { 10f64.powf(-t * t / 2.0) }))
        .with(sampled("before", |t| 10f64.powf(-t / 2.0)).ink(Ink::Faint))
        .with(Series::line("出力<&>\x1b", vec![1e-3, 2e-3], vec![1e-4, 1e-7]).scattered(Marker::Cross));
    panel.levels.push(ReferenceLine::new(1e-6, "tolerance"));
    let (x, low, high) = (vec![3e-3, 4e-3].into(), vec![0.1, 0.01].into(), vec![1.0, 1.0].into());
    panel.bands.push(ShadedBand { name: "5%".into(), x, low, high });
    Chart {
        marks: vec![ReferenceLine::new(2.5e-3, "corner")],
        cursors: Cursors { at: [Some(0.5e-3), Some(2e-3)], active: 1 },
        note: Some(ChartNote::error("failed at 4 ms")),
        captions: vec!["order 2.0".into()],
        ..Chart::new(Axis::linear("time", "s")).with(panel)
    }
}

#[test]
fn stacked_panels_in_each_charset() {
    insta::assert_snapshot!(CHARSETS.map(|charset| ringing().text_lines(50, 15, charset).join("\n")).join("\n\n"));
}

#[test]
fn rules_bands_markers_cursors_and_a_note() {
    insta::assert_snapshot!(crowded().text_lines(72, 20, Charset::Braille).join("\n"));
}

#[test]
fn every_size_is_kept_to_and_ascii_is_pure() {
    for (chart, charset) in [(crowded(), Charset::Ascii), (crowded(), Charset::Braille), (ringing(), Charset::Block)] {
        for (width, height) in [0, 1, 2, 3, 7, 13, 24].into_iter().flat_map(|w| (0..14).map(move |h| (w, h))) {
            let lines = chart.text_lines(width, height, charset);
            assert_eq!(lines.len(), height);
            assert!(lines.iter().all(|line| unicode_width::UnicodeWidthStr::width(line.as_str()) <= width));
            assert!(!lines.concat().contains('\x1b') && (charset != Charset::Ascii || lines.concat().is_ascii()));
        }
    }
}

#[test]
fn no_part_of_a_curve_is_cut_off_by_its_own_axis() {
    let mut random = fastrand::Rng::with_seed(5);
    for _ in 0..300 {
        let (low, high) = (-random.f64(), random.f64());
        let square = Series::line("", vec![0.0, 1.0, 1.0, 2.0], vec![low, low, high, high]);
        let chart = Chart::new(Axis::default()).with(Panel::new(Axis::default()).with(square));
        let raster =
            chart.rasterise(30, random.usize(1..20), RasterStyle { charset: CHARSETS[random.usize(..3)], colours: 1 });
        let is_drawn = |column: usize| raster.cells.rows().iter().any(|row| row[column].ink == Ink::Trace(0));
        assert!((raster.plot.left..30).all(is_drawn), "{}", raster.cells.lines().join("\n"));
    }
}

#[test]
fn awkward_numbers_are_drawn_without_harm() {
    let awkward = [0.0, 1.0, 1.0 + 1e-15, -1.0, 5e-324, 1e-200, f64::MAX, f64::MIN, f64::INFINITY, f64::NAN];
    let mut random = fastrand::Rng::with_seed(11);
    for _ in 0..600 {
        let mut values = |count| (0..count).map(|_| awkward[random.usize(..awkward.len())]).collect::<Vec<_>>();
        let (series, range) = (Series::line("y", values(3), values(2)), values(2));
        let mut axis = || {
            let scale = [Scale::Linear, Scale::Log, Scale::Count, Scale::Degrees][random.usize(..4)];
            let axis = Axis { scale, ..Axis::linear("", "V") };
            if random.bool() { axis.spanning(range[0], range[1]) } else { axis }
        };
        let chart = Chart::new(axis()).with(Panel::new(axis()).with(series));
        let drawn = chart.text_lines(40, 9, Charset::Braille).concat() + &svg(std::slice::from_ref(&chart));
        assert!(!drawn.contains("NaN") && !drawn.contains("inf"), "{chart:?}");
    }
}

#[test]
fn svg_keeps_names_as_text() {
    let picture = svg(&[crowded()]);
    assert!(picture.contains(">出力&lt;&amp;&gt;? 1.00e-7<") && picture.contains(">failed at 4 ms<"), "{picture}");
}

#[test]
fn csv_shares_an_x_column_and_disarms_formulas() {
    let panel = Panel::new(Axis::linear("", "V"))
        .with(Series::line("v(a,b)", vec![0.0, 1.0], vec![0.5, f64::NAN]))
        .with(Series::line("-v(a)", vec![0.0, 1.0], vec![2.0, 3.0]))
        .with(Series::line("short", vec![0.25], vec![4.0]));
    let mut written = Vec::new();
    Chart::new(Axis::linear("time", "s")).with(panel).write_csv(&mut written).unwrap();
    let expected = "time [s],\"v(a,b) [V]\",'-v(a) [V],time [s],short [V]\n0e0,5e-1,2e0,2.5e-1,4e0\n1e0,,3e0,,\n";
    assert_eq!(String::from_utf8(written).unwrap(), expected);
}
