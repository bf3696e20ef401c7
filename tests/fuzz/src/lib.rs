//! What the fuzz targets share with the tests, so that a finding replays there unchanged.

#[path = "../../src/tampering/mod.rs"]
pub mod tampering;
