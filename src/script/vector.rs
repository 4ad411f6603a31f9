//! The value of an expression: a real or complex vector, which may know the scale that it was sampled on.

use std::borrow::Cow;
use std::sync::Arc;

use num_complex::Complex64;

use super::{Result, fail};
use crate::analysis::{VectorData, VectorType};

/// The most values in a vector that a script makes.
pub const MOST_VALUES: usize = 1 << 24;

/// A plot's axis: times, frequencies or swept values.
#[derive(Debug, PartialEq)]
pub struct VectorScale {
    /// As in a rawfile: `time`, `v(v-sweep)`.
    pub name: String,
    pub kind: VectorType,
    pub values: Vec<f64>,
    pub logarithmic: bool,
    /// For a nested DC sweep, the number of points in each of its curves.
    pub curve_length: Option<usize>,
}

/// Never empty. Clones share their values.
#[derive(Clone, Debug, PartialEq)]
pub struct Vector {
    pub data: Arc<VectorData>,
    pub kind: VectorType,
    /// If there is one, it has a value for each of the vector's.
    pub scale: Option<Arc<VectorScale>>,
    /// The lengths of its dimensions after the first. Empty for a plain list.
    pub inner_dimensions: Vec<usize>,
}

/// The number of values that `wanted` asks for, if a vector may have that many.
pub fn checked_length(wanted: f64) -> Result<usize> {
    match wanted {
        length if (1.0..=MOST_VALUES as f64).contains(&length) => Ok(length as usize),
        _ => fail(format!("a vector has from 1 to {MOST_VALUES} values, not {wanted}")),
    }
}

impl Vector {
    pub fn new(data: VectorData) -> Self {
        Self { data: Arc::new(data), kind: VectorType::Plain, scale: None, inner_dimensions: Vec::new() }
    }

    pub fn real(values: Vec<f64>) -> Self {
        Self::new(VectorData::Real(values))
    }

    pub fn complex(values: Vec<Complex64>) -> Self {
        Self::new(VectorData::Complex(values))
    }

    pub fn scalar(value: f64) -> Self {
        Self::real(vec![value])
    }

    /// Complex if `is_complex`, and otherwise the real parts.
    pub fn from_values(values: Vec<Complex64>, is_complex: bool) -> Self {
        if is_complex { Self::complex(values) } else { Self::real(values.iter().map(|value| value.re).collect()) }
    }

    pub fn of_kind(self, kind: VectorType) -> Self {
        Self { kind, ..self }
    }

    /// With the scale and the dimensions of another vector of the same length.
    pub fn shaped_like(self, other: &Self) -> Self {
        Self { scale: other.scale.clone(), inner_dimensions: other.inner_dimensions.clone(), ..self }
    }

    /// The vector of a scale's own values.
    pub fn of_scale(scale: &Arc<VectorScale>) -> Self {
        Self { scale: Some(Arc::clone(scale)), kind: scale.kind, ..Self::real(scale.values.clone()) }
    }

    /// Its real parts, as a scale for other vectors.
    pub fn as_scale(&self, name: &str) -> Arc<VectorScale> {
        let (values, own) = (self.real_parts().into_owned(), self.scale.as_deref());
        let logarithmic = own.is_some_and(|own| own.logarithmic && own.values == values);
        let curve_length = own.and_then(|own| own.curve_length);
        Arc::new(VectorScale { name: name.to_owned(), kind: self.kind, values, logarithmic, curve_length })
    }

    /// With this scale. A single number is repeated along it.
    pub fn along(self, scale: &Arc<VectorScale>) -> Result<Self> {
        let vector = match (self.len(), scale.values.len()) {
            (own, wanted) if own == wanted => self,
            (1, wanted) => self.select(&vec![0; wanted]),
            (own, wanted) => return fail(format!("`{}` has {wanted} values, and the vector has {own}", scale.name)),
        };
        Ok(Self { scale: Some(Arc::clone(scale)), ..vector })
    }

    pub fn len(&self) -> usize {
        self.data.len()
    }

    pub fn is_complex(&self) -> bool {
        matches!(*self.data, VectorData::Complex(_))
    }

    pub fn bytes(&self) -> usize {
        self.len() * if self.is_complex() { 16 } else { 8 }
    }

    /// Past its end, a vector repeats its last value.
    pub fn at(&self, index: usize) -> Complex64 {
        self.data.get(index.min(self.len() - 1))
    }

    pub fn values(&self) -> Cow<'_, [Complex64]> {
        match &*self.data {
            VectorData::Real(values) => values.iter().map(Complex64::from).collect(),
            VectorData::Complex(values) => values.into(),
        }
    }

    pub fn real_parts(&self) -> Cow<'_, [f64]> {
        match &*self.data {
            VectorData::Real(values) => values.into(),
            VectorData::Complex(values) => values.iter().map(|value| value.re).collect(),
        }
    }

    pub fn has_imaginary_part(&self) -> bool {
        matches!(&*self.data, VectorData::Complex(values) if values.iter().any(|value| value.im != 0.0))
    }

    /// A real vector of the same shape.
    pub fn map_to_real(&self, function: &dyn Fn(Complex64) -> f64) -> Self {
        Self::real((0..self.len()).map(|index| function(self.at(index))).collect()).shaped_like(self)
    }

    /// A complex vector of the same shape.
    pub fn map_to_complex(&self, function: &dyn Fn(Complex64) -> Complex64) -> Self {
        Self::complex((0..self.len()).map(|index| function(self.at(index))).collect()).shaped_like(self)
    }

    /// The values at these positions, which must not be empty, with their part of the scale.
    pub fn select(&self, positions: &[usize]) -> Self {
        let values = Self::from_values(positions.iter().map(|&index| self.at(index)).collect(), self.is_complex());
        let scale = self.scale.as_deref().filter(|_| positions.len() > 1).map(|scale| VectorScale {
            name: scale.name.clone(),
            values: positions.iter().map(|&index| scale.values[index]).collect(),
            curve_length: None,
            ..*scale
        });
        Self { kind: self.kind, scale: scale.map(Arc::new), ..values }
    }

    /// Its one real value.
    pub fn single(&self) -> Result<f64> {
        match self.len() {
            1 if self.has_imaginary_part() => fail("a real number is needed here, and this one is complex"),
            1 => Ok(self.at(0).re),
            length => fail(format!("one number is needed here, and this vector has {length}")),
        }
    }

    /// As a condition, a vector holds if any of its values is not zero.
    pub fn is_true(&self) -> bool {
        (0..self.len()).any(|index| self.at(index) != Complex64::ZERO)
    }

    pub fn is_finite(&self) -> bool {
        (0..self.len()).all(|index| self.at(index).is_finite())
    }
}
