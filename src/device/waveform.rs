//! The transient functions of independent sources.

/// The `.tran` step and stop time, from which omitted arguments take their defaults.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Timing {
    pub step: f64,
    pub stop: f64,
}

#[derive(Clone, Debug)]
pub struct Waveform {}

impl Waveform {
    /// A copy with the omitted arguments filled in. A transient calls the methods below on that copy.
    pub fn timed(&self, timing: Timing) -> Self {
        unimplemented!("{timing:?}")
    }

    pub fn value(&self, time: f64) -> f64 {
        unimplemented!("{time}")
    }

    /// The first corner strictly after `time`, or infinity.
    pub fn next_corner(&self, time: f64) -> f64 {
        unimplemented!("{time}")
    }

    /// The shortest period of a smooth oscillation, or infinity, so that no step jumps over it.
    pub fn shortest_period(&self) -> f64 {
        unimplemented!()
    }
}
