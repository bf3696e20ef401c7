//! Replaying a disk's journal, to make the files that a loss of power could leave.

use std::sync::Arc;

use fastrand::Rng;

/// What a disk writes as a whole or not at all.
pub(super) const SECTOR_BYTES: usize = 512;

#[derive(Clone)]
pub(super) enum Event {
    Write(usize, Arc<[u8]>),
    Resize(usize),
    Sync,
    /// As on Linux: the writes before it stay visible, and no later sync retries them.
    FailedSync,
}

pub(super) fn write_into(file: &mut Vec<u8>, offset: usize, bytes: &[u8]) {
    resize(file, file.len().max(offset + bytes.len()));
    file[offset..offset + bytes.len()].copy_from_slice(bytes);
}

/// `Vec::resize` writes a byte at a time in a test build.
pub(super) fn resize(file: &mut Vec<u8>, size: usize) {
    file.truncate(size);
    file.extend_from_slice(&vec![0; size - file.len()]);
}

/// A place in a journal, which only moves forward.
pub struct PowerLoss {
    journal: Vec<Event>,
    durable: Vec<u8>,
    /// The events before this one are in `durable`, or are lost for good.
    settled_count: usize,
    played_count: usize,
    visible_bytes: usize,
    rng: Rng,
}

impl PowerLoss {
    pub(super) fn new(durable: Vec<u8>, journal: Vec<Event>, seed: u64) -> Self {
        let (visible_bytes, rng) = (durable.len(), Rng::with_seed(seed));
        Self { journal, durable, settled_count: 0, played_count: 0, visible_bytes, rng }
    }

    /// The file after power fails with `event_count` events done. Each write since the last sync
    /// is kept, lost or torn by sector, and each change of size is kept or lost.
    pub fn image_after(&mut self, event_count: usize) -> Vec<u8> {
        assert!(event_count >= self.played_count, "a replay cannot go back");
        while self.played_count < event_count {
            self.play_next();
        }
        let mut image = self.durable.clone();
        gamble(&mut image, &self.journal[self.settled_count..event_count], &mut self.rng);
        if image.len() > self.durable.len() && self.rng.u8(..8) == 0 {
            image.truncate(self.durable.len());
        }
        image
    }

    fn play_next(&mut self) {
        let unsettled = &self.journal[self.settled_count..self.played_count];
        let event = &self.journal[self.played_count];
        self.played_count += 1;
        match event {
            Event::Write(offset, bytes) => {
                self.visible_bytes = self.visible_bytes.max(offset + bytes.len());
                return;
            }
            Event::Resize(size) => {
                self.visible_bytes = *size;
                return;
            }
            Event::FailedSync => gamble(&mut self.durable, unsettled, &mut self.rng),
            Event::Sync => {
                unsettled.iter().for_each(|event| keep(&mut self.durable, event));
                self.durable.resize(self.visible_bytes, 0);
            }
        }
        self.settled_count = self.played_count;
    }
}

pub(super) fn keep(file: &mut Vec<u8>, event: &Event) {
    match event {
        Event::Write(offset, bytes) => write_into(file, *offset, bytes),
        Event::Resize(size) => resize(file, *size),
        Event::Sync | Event::FailedSync => {}
    }
}

pub(super) fn gamble(file: &mut Vec<u8>, events: &[Event], rng: &mut Rng) {
    for event in events {
        match (rng.u8(..3), event) {
            (0, _) => keep(file, event),
            (1, Event::Write(offset, bytes)) => {
                assert_eq!(offset % SECTOR_BYTES, 0, "the engine starts each write on a sector");
                file.resize(file.len().max(offset + bytes.len()), 0);
                for (index, sector) in bytes.chunks(SECTOR_BYTES).enumerate() {
                    if rng.bool() {
                        write_into(file, offset + index * SECTOR_BYTES, sector);
                    }
                }
            }
            _ => {}
        }
    }
}
