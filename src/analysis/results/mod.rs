//! What is computed from finished vectors: probes, `.meas` and `.four`.
