//! Keeping a calibration working: on another instrument, and over time.

pub mod cusum;
pub mod transfer;
