//! A strict reader of SPICE3 rawfiles, binary or ASCII.

use num_complex::Complex64;

/// How a plot's name starts, and its short name.
const KINDS: [(&str, &str); 13] = [
    ("operating point", "op"),
    ("dc transfer", "dc"),
    ("transient", "tran"),
    ("ac ", "ac"),
    ("noise spectral", "noise"),
    ("pole-zero", "pz"),
    ("transfer function", "tf"),
    ("sensitivity", "sens"),
    ("distortion - 2nd", "hd2"),
    ("distortion - 3rd", "hd3"),
    ("distortion - im: f1+f2", "im_sum"),
    ("distortion - im: f1-f2", "im_diff"),
    ("distortion - im: 2f1-f2", "im3"),
];

#[derive(Clone, Debug, PartialEq)]
pub struct Plot {
    pub name: String,
    /// Each under its name in the file. Real values have no imaginary part.
    pub vectors: Vec<(String, Vec<Complex64>)>,
}

/// `V(out)` and `out` are one vector.
pub fn canonical(name: &str) -> String {
    let name = name.to_lowercase();
    name.strip_prefix("v(").and_then(|rest| rest.strip_suffix(')')).unwrap_or(&name).to_string()
}

impl Plot {
    /// `op`, `dc`, `tran`, `ac` and so on, or else the whole name.
    pub fn kind(&self) -> &str {
        let name = self.name.to_lowercase();
        KINDS.iter().find(|(start, _)| name.starts_with(start)).map_or(&self.name, |(_, kind)| kind)
    }

    pub fn find(&self, name: &str) -> Option<&[Complex64]> {
        self.vectors.iter().find(|(known, _)| canonical(known) == canonical(name)).map(|(_, values)| &values[..])
    }

    #[track_caller]
    pub fn vector(&self, name: &str) -> &[Complex64] {
        self.find(name).unwrap_or_else(|| panic!("no vector {name} in {}", self.name))
    }

    #[track_caller]
    pub fn real(&self, name: &str) -> Vec<f64> {
        self.vector(name).iter().map(|value| value.re).collect()
    }

    /// The first row's value: the only one, in an operating point.
    #[track_caller]
    pub fn value(&self, name: &str) -> f64 {
        self.vector(name)[0].re
    }

    pub fn axis(&self) -> Vec<f64> {
        self.vectors[0].1.iter().map(|x| x.re).collect()
    }

    /// Interpolates along a rising axis.
    #[track_caller]
    pub fn at(&self, name: &str, x: f64) -> Complex64 {
        let (axis, values, slack) = (self.axis(), self.vector(name), 1e-6 * x.abs());
        assert!(!axis.is_empty() && axis[0] - slack <= x && x <= axis[axis.len() - 1] + slack, "no data at {x}");
        let i = axis.partition_point(|&point| point < x).min(axis.len() - 1);
        if i == 0 || axis[i] == axis[i - 1] {
            return values[i];
        }
        values[i - 1] + (values[i] - values[i - 1]) * (x - axis[i - 1]) / (axis[i] - axis[i - 1])
    }
}

fn line<'a>(bytes: &mut &'a [u8]) -> &'a str {
    let end = bytes.iter().position(|&byte| byte == b'\n').expect("the rawfile ends inside a line");
    str::from_utf8(bytes.split_off(..=end).unwrap()).unwrap().trim()
}

fn field<'a>(bytes: &mut &'a [u8], key: &str) -> &'a str {
    let line = line(bytes);
    line.strip_prefix(key).unwrap_or_else(|| panic!("expected {key}, found {line:?}")).trim()
}

/// Panics unless every byte is accounted for.
pub fn read_rawfile(mut bytes: &[u8]) -> Vec<Plot> {
    let (bytes, mut plots) = (&mut bytes, Vec::new());
    while !bytes.is_empty() {
        let keys = ["Title:", "Date:", "Plotname:", "Flags:", "No. Variables:", "No. Points:", "Variables:"];
        let [_, _, name, flags, columns, points, _] = keys.map(|key| field(bytes, key));
        let names = (0..columns.parse().unwrap()).map(|_: usize| line(bytes).split('\t').nth(1).unwrap().to_string());
        let mut vectors: Vec<_> = names.map(|name| (name, Vec::new())).collect();
        let binary = line(bytes) == "Binary:";
        for _ in 0..points.parse::<usize>().unwrap() {
            for (_, values) in &mut vectors {
                values.push(if binary { binary_value(bytes, flags == "complex") } else { ascii_value(bytes) });
            }
        }
        plots.push(Plot { name: name.into(), vectors });
    }
    plots
}

fn binary_value(bytes: &mut &[u8], complex: bool) -> Complex64 {
    let mut part = || f64::from_le_bytes(bytes.split_off(..8).expect("the rawfile is cut short").try_into().unwrap());
    Complex64::new(part(), if complex { part() } else { 0.0 })
}

fn ascii_value(bytes: &mut &[u8]) -> Complex64 {
    let word = line(bytes).rsplit('\t').next().unwrap();
    let (re, im) = word.split_once(',').unwrap_or((word, "0"));
    Complex64::new(re.parse().unwrap(), im.parse().unwrap())
}
