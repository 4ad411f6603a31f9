//! The workbench.

mod chart;
