//! The workbench.

mod action;
mod chart;
mod context;
mod snapshot;
mod theme;
mod view;
mod views;
mod worker;
