//! The interactive chart.
