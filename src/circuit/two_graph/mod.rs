//! The two-graph formulation.
