//! The plots that a script can read: named sets of vectors, one of which is current.
//!
//! Their memory is bounded. To make room the oldest results of analyses are dropped, so that a long loop can go on, and
//! only reading one of those is an error.

use std::collections::{VecDeque, vec_deque};
use std::f64::consts::{E, PI};
use std::sync::Arc;

use num_complex::Complex64;
use rustc_hash::FxHashMap;

use super::vector::{Vector, VectorScale};
use super::{Result, fail};
use crate::analysis::{Completion, Plot, PlotHeader, VectorData};
use crate::netlist::{Analysis, AnalysisKind, Diagnostic, TransientSpec};

/// The memory allowed for a script's vectors.
pub const MOST_BYTES: usize = 1 << 30;
/// The most plots that are remembered.
const MOST_PLOTS: usize = 20_000;
/// The memory that a vector takes besides its values.
const VECTOR_BYTES: usize = 256;
const CONSTANTS: &str = "const";

/// The name under which ngspice knows a rawfile's vector: `out` for `v(out)`, and `v1#branch` for `i(v1)`.
pub fn short_name(name: &str) -> String {
    match name.strip_suffix(')').and_then(|rest| rest.split_once('(')) {
        Some(("v", inner) | ("i", inner @ "i-sweep")) if !inner.contains(',') => inner.to_owned(),
        Some(("i", element)) => format!("{element}#branch"),
        _ => name.to_owned(),
    }
}

/// How the names of an analysis's plots start.
pub fn plot_prefix(kind: AnalysisKind) -> &'static str {
    match kind {
        AnalysisKind::OperatingPoint => "op",
        AnalysisKind::Dc => "dc",
        AnalysisKind::Transient => "tran",
        AnalysisKind::Ac => "ac",
        AnalysisKind::Sensitivity => "sens",
        AnalysisKind::TransferFunction => "tf",
        AnalysisKind::PoleZero => "pz",
        AnalysisKind::Noise => "noise",
        AnalysisKind::Distortion => "disto",
    }
}

fn prefix_of(name: &str) -> &str {
    name.trim_end_matches(|c: char| c.is_ascii_digit())
}

#[derive(Clone, Debug)]
pub struct StoredVector {
    /// As in a rawfile: `v(out)`.
    pub name: String,
    pub vector: Vector,
    /// Whether the script made it, rather than an analysis.
    pub is_assigned: bool,
}

#[derive(Debug)]
pub struct ScriptPlot {
    /// `tran1`
    pub name: String,
    /// `Transient Analysis`
    pub description: String,
    pub title: Option<String>,
    /// The analysis whose axis it has. A spectrum counts as an AC sweep.
    pub kind: Option<AnalysisKind>,
    /// The arguments of the `tran` that gave it.
    pub transient: Option<TransientSpec>,
    pub scale: Option<Arc<VectorScale>>,
    pub completion: Completion,
    /// The results of its analysis were dropped, to bound the memory.
    pub is_dropped: bool,
    vectors: Vec<StoredVector>,
    /// The position of each vector, by its [`short_name`].
    positions: FxHashMap<String, usize>,
    bytes: usize,
}

impl ScriptPlot {
    pub fn new(description: &str, kind: Option<AnalysisKind>) -> Self {
        Self {
            name: String::new(),
            description: description.to_owned(),
            title: None,
            kind,
            transient: None,
            scale: None,
            completion: Completion::Complete,
            is_dropped: false,
            vectors: Vec::new(),
            positions: FxHashMap::default(),
            bytes: 0,
        }
    }

    /// The results of an analysis.
    pub fn of(plot: Plot, analysis: Option<&Analysis>) -> Self {
        let PlotHeader { name, columns, has_axis, logarithmic, curve_length, .. } = &*plot.header;
        let mut stored = Self::new(name, Some(plot.header.analysis));
        stored.completion = plot.completion.unwrap_or(Completion::Cancelled);
        if let Some(Analysis::Transient(spec)) = analysis {
            stored.transient = Some(*spec);
        }
        for (column, data) in columns.iter().zip(plot.data).filter(|(_, data)| data.len() > 0) {
            let vector = Vector::new(data).of_kind(column.kind);
            if *has_axis && stored.scale.is_none() {
                let (name, values) = (column.name.clone(), vector.real_parts().into_owned());
                let (logarithmic, curve_length) = (*logarithmic, *curve_length);
                stored.scale =
                    Some(Arc::new(VectorScale { name, kind: column.kind, values, logarithmic, curve_length }));
            }
            stored.insert(&column.name, Vector { scale: stored.scale.clone(), ..vector }, false);
        }
        stored
    }

    /// A plot of vectors that share a scale, which becomes its first vector.
    pub fn on_scale(
        description: &str,
        kind: AnalysisKind,
        scale: Arc<VectorScale>,
        vectors: Vec<(String, Vector)>,
    ) -> Self {
        let mut plot = Self { scale: Some(Arc::clone(&scale)), ..Self::new(description, Some(kind)) };
        let axis = (scale.name.clone(), Vector::of_scale(&scale));
        for (name, vector) in [axis].into_iter().chain(vectors) {
            plot.insert(&name, Vector { scale: Some(Arc::clone(&scale)), ..vector }, false);
        }
        plot
    }

    pub fn vectors(&self) -> &[StoredVector] {
        &self.vectors
    }

    pub fn get(&self, name: &str) -> Option<&StoredVector> {
        self.positions.get(&short_name(name)).map(|&position| &self.vectors[position])
    }

    /// Whether this is the vector of its scale.
    pub fn is_scale(&self, stored: &StoredVector) -> bool {
        self.scale.as_ref().is_some_and(|scale| scale.name == stored.name)
    }

    fn insert(&mut self, name: &str, vector: Vector, is_assigned: bool) {
        self.bytes += VECTOR_BYTES + vector.bytes();
        match *self.positions.entry(short_name(name)).or_insert(self.vectors.len()) {
            new if new == self.vectors.len() => {
                self.vectors.push(StoredVector { name: name.to_owned(), vector, is_assigned })
            }
            old => self.bytes -= VECTOR_BYTES + std::mem::replace(&mut self.vectors[old].vector, vector).bytes(),
        }
    }

    fn retain(&mut self, keeps: &dyn Fn(&StoredVector) -> bool) {
        (self.positions, self.bytes) = Default::default();
        for stored in std::mem::take(&mut self.vectors).into_iter().filter(keeps) {
            self.insert(&stored.name, stored.vector, stored.is_assigned);
        }
    }

    /// Makes a vector the scale of all those of its length.
    fn set_scale(&mut self, name: &str) {
        let Some(StoredVector { name, vector, .. }) = self.get(name) else { return };
        let scale = vector.as_scale(name);
        let fitting = self.vectors.iter_mut().filter(|stored| stored.vector.len() == scale.values.len());
        fitting.for_each(|stored| stored.vector.scale = Some(Arc::clone(&scale)));
        self.scale = Some(scale);
    }
}

/// The position of a plot in its [`PlotStore`]. It is valid until a plot is added or destroyed.
pub type PlotIndex = usize;

#[derive(Debug)]
pub struct PlotStore {
    /// The constants, then the others from the oldest.
    plots: VecDeque<ScriptPlot>,
    pub current: PlotIndex,
    /// The number in the newest plot's name.
    number: usize,
    /// The sum of the plots' memory.
    bytes: usize,
    pub most_bytes: usize,
}

impl Default for PlotStore {
    fn default() -> Self {
        let mut constants = ScriptPlot { name: CONSTANTS.to_owned(), ..ScriptPlot::new("constants", None) };
        let physical = [("c", 299_792_458.0), ("kelvin", -273.15), ("echarge", 1.602_176_634e-19)];
        let more = [("boltz", 1.380_649e-23), ("planck", 6.626_070_15e-34), ("pi", PI), ("e", E)];
        let logical = [("yes", 1.0), ("no", 0.0), ("true", 1.0), ("false", 0.0)];
        for (name, value) in physical.into_iter().chain(more).chain(logical) {
            constants.insert(name, Vector::scalar(value), false);
        }
        constants.insert("i", Vector::complex(vec![Complex64::I]), false);
        Self { bytes: constants.bytes, plots: [constants].into(), current: 0, number: 1, most_bytes: MOST_BYTES }
    }
}

impl std::ops::Index<PlotIndex> for PlotStore {
    type Output = ScriptPlot;

    fn index(&self, index: PlotIndex) -> &ScriptPlot {
        &self.plots[index]
    }
}

impl PlotStore {
    pub fn current(&self) -> &ScriptPlot {
        &self.plots[self.current]
    }

    pub fn iter(&self) -> vec_deque::Iter<'_, ScriptPlot> {
        self.plots.iter()
    }

    /// The plot of this name, or the newest whose name is this with a number.
    pub fn find(&self, name: &str) -> Option<PlotIndex> {
        let name = if name == "constants" { CONSTANTS } else { name };
        self.plots.iter().rposition(|plot| plot.name == name || prefix_of(&plot.name) == name)
    }

    pub fn find_or_fail(&self, name: &str) -> Result<PlotIndex> {
        self.find(name).ok_or_else(|| {
            let newest: Vec<&str> = self.plots.iter().rev().take(8).map(|plot| &*plot.name).collect();
            Diagnostic::error(format!("there is no plot `{name}`")).hint(format!("the plots: {}", newest.join(" ")))
        })
    }

    /// Adds a plot, and makes it current. As in ngspice, all kinds of plot share one number, which goes up when a name
    /// would repeat: `op1`, `tran1`, `tran2`, `ac2`.
    pub fn add(&mut self, prefix: &str, plot: ScriptPlot) {
        let number = self.number.to_string();
        let mut same_number =
            self.plots.iter().rev().take_while(|plot| plot.name.ends_with(&number) || plot.name.ends_with('0'));
        let name = format!("{prefix}{number}");
        self.number += usize::from(same_number.any(|plot| plot.name == name));
        self.add_named(format!("{prefix}{}", self.number), plot);
        self.current = self.plots.len() - 1;
    }

    /// Adds a plot, and leaves the current one as it is.
    pub fn add_named(&mut self, name: String, plot: ScriptPlot) {
        if self.plots.len() >= MOST_PLOTS {
            // A plot that the script made for itself holds what it is collecting, so it is the last to go.
            let oldest = (1..self.plots.len()).find(|&index| self.plots[index].kind.is_some() && index != self.current);
            self.destroy(oldest.unwrap_or(1));
        }
        self.bytes += plot.bytes;
        self.plots.push_back(ScriptPlot { name, ..plot });
    }

    /// Removes a plot other than the constants. If it was current, the newest one becomes so.
    pub fn destroy(&mut self, index: PlotIndex) {
        let Some(plot) = (index > 0).then(|| self.plots.remove(index)).flatten() else { return };
        self.bytes -= plot.bytes;
        self.current =
            if self.current == index { self.plots.len() - 1 } else { self.current - usize::from(self.current > index) };
        if self.plots.len() == 1 {
            self.number = 1;
        }
    }

    /// Changes a plot, and keeps count of its memory.
    pub fn change<T>(&mut self, index: PlotIndex, change: impl FnOnce(&mut ScriptPlot) -> T) -> T {
        let plot = &mut self.plots[index];
        self.bytes -= plot.bytes;
        let result = change(plot);
        self.bytes += plot.bytes;
        result
    }

    /// Drops old results until `more` bytes would fit. False if they still would not.
    pub fn make_room(&mut self, more: usize) -> bool {
        for index in 1..self.plots.len() {
            if self.bytes + more <= self.most_bytes {
                break;
            }
            if index != self.current && self.plots[index].kind.is_some() && !self.plots[index].is_dropped {
                self.change(index, |plot| {
                    plot.retain(&|stored| stored.is_assigned && stored.vector.len() == 1);
                    (plot.is_dropped, plot.scale) = (true, None);
                });
            }
        }
        self.bytes + more <= self.most_bytes
    }

    /// Stores a vector. In a plot that the script made, the first with several values becomes the scale.
    pub fn assign(&mut self, index: PlotIndex, name: &str, vector: Vector) -> Result<()> {
        let own_scale = vector.scale.as_ref().filter(|scale| Arc::strong_count(scale) == 1);
        let replaced = self.plots[index].get(name).map_or(0, |old| old.vector.bytes());
        if !self
            .make_room((vector.bytes() + own_scale.map_or(0, |scale| 8 * scale.values.len())).saturating_sub(replaced))
        {
            return fail(format!("the script's vectors would take more than {} MiB", self.most_bytes >> 20));
        }
        self.change(index, |plot| {
            let starts_scale = index > 0 && plot.kind.is_none() && plot.scale.is_none() && vector.len() > 1;
            plot.insert(name, vector, true);
            if starts_scale || plot.get(name).is_some_and(|stored| plot.is_scale(stored)) {
                plot.set_scale(name);
            }
        });
        Ok(())
    }

    /// Overwrites a vector's values from position `first` on, in place.
    pub fn assign_part(&mut self, index: PlotIndex, name: &str, first: usize, values: &Vector) {
        self.change(index, |plot| {
            let Some(&position) = plot.positions.get(&short_name(name)) else { return };
            let target = &mut plot.vectors[position].vector;
            if values.has_imaginary_part() && !target.is_complex() {
                plot.bytes += target.bytes();
                *target = target.map_to_complex(&|z| z).of_kind(target.kind);
            }
            let range = first..first + values.len();
            match Arc::make_mut(&mut target.data) {
                VectorData::Real(stored) => stored[range].copy_from_slice(&values.real_parts()),
                VectorData::Complex(stored) => stored[range].copy_from_slice(&values.values()),
            }
            if plot.is_scale(&plot.vectors[position]) {
                plot.set_scale(name);
            }
        });
    }

    pub fn remove(&mut self, index: PlotIndex, name: &str) {
        if let Some(name) = self.plots[index].get(name).map(|stored| stored.name.clone()) {
            self.change(index, |plot| plot.retain(&|stored| stored.name != name));
        }
    }

    pub fn set_scale(&mut self, index: PlotIndex, name: &str) {
        self.change(index, |plot| plot.set_scale(name));
    }
}
