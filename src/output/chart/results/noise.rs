//! Ranks the devices by their share of the output noise power. Noise sources are uncorrelated, so their squared
//! densities add up to the output's.

use crate::analysis::frequency_domain::power_law_area;
use crate::analysis::{Plot, VectorData};
use crate::netlist::engineering;

const TOTAL: &str = "onoise_spectrum";
const MOST_RANKED: usize = 8;

/// Captions: `lead`, then the devices with the largest percentages of the output's power. `power` gives the power of
/// one column of densities.
fn ranking(plot: &Plot, lead: String, power: impl Fn(&VectorData) -> f64) -> Vec<String> {
    let Some(total) = plot.vector(TOTAL).map(&power).filter(|&total| total > 0.0) else { return Vec::new() };
    let devices = plot.header.columns.iter().zip(&plot.data).filter(|(column, _)| column.name != TOTAL);
    let mut shares: Vec<_> = devices
        .filter_map(|(column, data)| Some((column.name.strip_prefix("onoise_")?, power(data) / total)))
        .collect();
    shares.sort_by(|a, b| b.1.total_cmp(&a.1));
    let largest = shares.into_iter().take(MOST_RANKED).filter(|(_, share)| *share >= 5e-4);
    [lead].into_iter().chain(largest.map(|(device, share)| format!("{device} {:.1}%", 100.0 * share))).collect()
}

/// The ranking at the point of the sweep nearest to `hertz`.
pub fn noise_at(plot: &Plot, hertz: f64) -> Vec<String> {
    let frequency = |row| plot.data[0].get(row).re;
    let nearest =
        (0..plot.rows()).min_by(|&a, &b| (frequency(a) - hertz).abs().total_cmp(&(frequency(b) - hertz).abs()));
    let Some(row) = nearest else { return Vec::new() };
    ranking(plot, format!("power at {}:", engineering(frequency(row), 4, "Hz")), |data| data.get(row).norm_sqr())
}

/// The ranking by power integrated over the whole sweep.
pub(super) fn noise_in_band(plot: &Plot) -> Vec<String> {
    let integral = |data: &VectorData| {
        let point = |row| (plot.data[0].get(row).re, data.get(row).norm_sqr());
        (1..plot.rows()).map(|row| power_law_area(point(row - 1), point(row))).sum()
    };
    ranking(plot, "power over the band:".to_owned(), integral)
}
