//! Letting a transaction that has lost a conflict go first next time, so that its retries end.
//!
//! It takes a place in a line, and commits that would defeat it again wait behind that place. A
//! place lapses after a time, because its holder may be waiting for one of those commits.

use std::time::Duration;

use super::changes::Changes;
use super::conflicts::Scope;
use crate::sync::{Condvar, Instant, Mutex, MutexGuard};

#[derive(Default)]
pub(super) struct Precedence {
    line: Mutex<Line>,
    moved: Condvar,
}

#[derive(Default)]
struct Line {
    /// In the order of their tickets.
    places: Vec<Place>,
    /// Rises with every change of the line.
    moves: u64,
}

struct Place {
    ticket: u64,
    scope: Scope,
    /// `None` until its holder may start.
    lapses: Option<Instant>,
}

/// A place in the line. Dropping it leaves.
pub(super) struct Ticket<'a> {
    precedence: &'a Precedence,
    pub number: u64,
}

impl Precedence {
    pub fn join(&self) -> Ticket<'_> {
        let mut line = self.line.lock();
        line.moves += 1;
        let ticket = line.moves;
        line.places.push(Place { ticket, scope: Scope::default(), lapses: None });
        Ticket { precedence: self, number: ticket }
    }

    /// Waits for the places that `changes` would defeat. With a `ticket`, only earlier ones count.
    pub fn give_way(&self, changes: &Changes, ticket: Option<u64>) {
        let mut line = self.line.lock();
        let ticket = ticket.unwrap_or(line.moves + 1);
        self.wait_behind(&mut line, ticket, |scope| scope.is_touched_by(changes));
    }

    fn wait_behind(
        &self,
        line: &mut MutexGuard<'_, Line>,
        ticket: u64,
        is_in_way: impl Fn(&Scope) -> bool,
    ) {
        loop {
            let is_standing = |place: &Place| place.lapses.is_none_or(|end| Instant::now() < end);
            let mut ahead = line.places.iter().take_while(|place| place.ticket < ticket);
            let Some(place) = ahead.find(|place| is_standing(place) && is_in_way(&place.scope))
            else {
                return;
            };
            let seen_moves = line.moves;
            match place.lapses {
                Some(end) => {
                    self.moved.wait_while_until(line, |line| line.moves == seen_moves, end);
                }
                None => self.moved.wait(line),
            }
        }
    }

    fn change(&self, line: &mut Line, ticket: u64, change: impl FnOnce(&mut Vec<Place>, usize)) {
        if let Some(index) = line.places.iter().position(|place| place.ticket == ticket) {
            change(&mut line.places, index);
        }
        line.moves += 1;
        self.moved.notify_all();
    }
}

impl Ticket<'_> {
    /// Claims `scope`, and waits for the earlier places that overlap it. From then on the place
    /// stands for `patience`.
    pub fn claim(&self, scope: &Scope, patience: Duration) {
        let precedence = self.precedence;
        let mut line = precedence.line.lock();
        precedence.change(&mut line, self.number, |places, own| {
            (places[own].scope, places[own].lapses) = (scope.clone(), None);
        });
        precedence.wait_behind(&mut line, self.number, |other| other.overlaps(scope));
        precedence.change(&mut line, self.number, |places, own| {
            places[own].lapses = Some(Instant::now() + patience);
        });
    }
}

impl Drop for Ticket<'_> {
    fn drop(&mut self) {
        let precedence = self.precedence;
        precedence.change(&mut precedence.line.lock(), self.number, |places, own| {
            drop(places.remove(own))
        });
    }
}
