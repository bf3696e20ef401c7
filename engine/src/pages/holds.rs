//! What keeps a tree's pages from reuse: pins for committed ones, leases for drafts.

use std::any::Any;
use std::sync::Arc;

use super::pins::Pin;

/// All that some tree needs in order to stay readable.
#[derive(Clone, Default)]
pub(crate) struct Holds {
    pins: Vec<Arc<Pin>>,
    /// Only their lifetimes matter here.
    leases: Vec<Arc<dyn Any + Send + Sync>>,
}

impl Holds {
    pub(super) fn of_pin(pin: Arc<Pin>) -> Self {
        Self { pins: vec![pin], leases: Vec::new() }
    }

    pub fn add_leases(&mut self, leases: Vec<Arc<impl Any + Send + Sync>>) {
        self.leases.extend(leases.into_iter().map(|lease| lease as _));
    }

    pub fn add(&mut self, mut other: Self) {
        self.add_pins_of(&other);
        self.leases.append(&mut other.leases);
    }

    pub fn add_pins_of(&mut self, other: &Self) {
        for pin in &other.pins {
            if let Err(index) = self.pins.binary_search_by_key(&pin.commit, |held| held.commit) {
                self.pins.insert(index, pin.clone());
            }
        }
    }
}
