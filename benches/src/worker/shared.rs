//! The tasks that lobstore and its peers all do.

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::PathBuf;
use std::thread;

use anyhow::{Result, anyhow, ensure};
use serde::{Deserialize, Serialize};

use super::digest::Digest;
use super::{seeded, timed};
use crate::harness::folder_bytes;
use crate::peers::{LARGE, Location, PIECE_BYTES, Peer, Values};

const INSERTED: &[u8; 16] = b"sixteen new ones";

#[derive(Clone, Serialize, Deserialize)]
pub enum Task {
    Version,
    /// Answers with the size of the store in bytes.
    Size,
    /// Stores copies of a file, end to end, as the large value.
    Put {
        input: PathBuf,
        copies: u64,
    },
    Get,
    Position {
        needle: String,
    },
    CountLike {
        first: String,
        second: String,
    },
    ReadPieces {
        reads: u32,
        length_bytes: u64,
    },
    /// Inserts 16 bytes, and then checks the bytes around them.
    Insert {
        offset: u64,
    },
    Load {
        input: PathBuf,
        count: u32,
        value_bytes: u64,
    },
    ReadValues {
        reads: u32,
        count: u32,
    },
    /// Reads every value once, shuffled, in batches of 256.
    ReadBatches {
        count: u32,
    },
    /// Makes `count` commits in all, of one new value each.
    Commit {
        threads: u32,
        count: u32,
        value_bytes: u64,
    },
}

impl Task {
    /// Returns the seconds that the work took, without its preparation and checks.
    pub fn run(self, peer: &mut dyn Peer, location: &Location, out: &mut File) -> Result<f64> {
        match self {
            Self::Version => timed(|| Ok(write!(out, "{}", peer.version()?)?)),
            Self::Size => timed(|| {
                let bytes = peer.server_bytes()?.map_or_else(|| folder_bytes(&location.folder), Ok);
                Ok(write!(out, "{}", bytes?)?)
            }),
            Self::Put { input, copies } => {
                let mut stream: Box<dyn Read> = Box::new(io::empty());
                for _ in 0..copies {
                    stream = Box::new(stream.chain(File::open(&input)?));
                }
                let length_bytes = input.metadata()?.len() * copies;
                timed(|| peer.put(LARGE, &mut stream, length_bytes))
            }
            Self::Get => timed(|| peer.get(out)),
            Self::Position { needle } => {
                timed(|| Ok(writeln!(out, "{}", peer.position(&needle)?)?))
            }
            Self::CountLike { first, second } => {
                timed(|| Ok(writeln!(out, "{}", peer.count_like(&first, &second)?)?))
            }
            Self::ReadPieces { reads, length_bytes } => {
                let (mut random, last) = (seeded(), length_bytes - PIECE_BYTES as u64);
                let offsets: Vec<_> = (0..reads).map(|_| random.u64(..=last)).collect();
                digested(out, |digest| peer.read_pieces(&offsets, &mut |bytes| digest.add(bytes)))
            }
            Self::Insert { offset } => insert(peer, offset),
            Self::Load { input, count, value_bytes } => {
                let mut values = Values::new(&input, count, value_bytes)?;
                timed(|| peer.load(&mut values))
            }
            Self::ReadValues { reads, count } => {
                let mut random = seeded();
                let mut keys = (0..reads).map(|_| random.u32(..count));
                digested(out, |digest| peer.read_values(&mut keys, &mut |bytes| digest.add(bytes)))
            }
            Self::ReadBatches { count } => {
                let mut keys: Vec<u32> = (0..count).collect();
                seeded().shuffle(&mut keys);
                digested(out, |digest| {
                    peer.read_batches(&keys, 256, &mut |bytes| digest.add(bytes))
                })
            }
            Self::Commit { threads, count, value_bytes } => {
                commit(peer, threads, count, value_bytes, out)
            }
        }
    }
}

fn digested(out: &mut File, read: impl FnOnce(&mut Digest) -> Result<()>) -> Result<f64> {
    let mut digest = Digest::default();
    let seconds = timed(|| read(&mut digest))?;
    writeln!(out, "{}", digest.0)?;
    Ok(seconds)
}

fn insert(peer: &mut dyn Peer, offset: u64) -> Result<f64> {
    const HALF: usize = PIECE_BYTES / 2;
    let surroundings = |peer: &mut dyn Peer| {
        let mut piece = Vec::new();
        peer.read_pieces(&[offset - HALF as u64], &mut |bytes| piece = bytes.to_vec())?;
        anyhow::Ok(piece)
    };
    let mut expected = surroundings(peer)?;
    expected.splice(HALF..HALF, *INSERTED);
    expected.truncate(PIECE_BYTES);
    let seconds = timed(|| peer.insert(offset, INSERTED))?;
    ensure!(surroundings(peer)? == expected, "the insert left the wrong bytes");
    Ok(seconds)
}

fn commit(
    peer: &mut dyn Peer,
    threads: u32,
    count: u32,
    value_bytes: u64,
    out: &mut File,
) -> Result<f64> {
    let handles = (0..threads).map(|_| peer.share()).collect::<Result<Vec<_>>>()?;
    let write = |mut handle: Box<dyn Peer + Send>, first: u32| {
        (first..count).step_by(threads as usize).try_for_each(|key| {
            let value = vec![key as u8; value_bytes as usize];
            handle.put(key, &mut &value[..], value_bytes)
        })
    };
    let seconds = timed(|| {
        thread::scope(|scope| {
            let start = |(handle, first)| scope.spawn(move || write(handle, first));
            let writers: Vec<_> = handles.into_iter().zip(0..).map(start).collect();
            let mut outcomes = writers.into_iter().map(|writer| writer.join());
            outcomes.try_for_each(|outcome| outcome.map_err(|_| anyhow!("a writer panicked"))?)
        })
    })?;
    digested(out, |digest| peer.read_values(&mut (0..count), &mut |bytes| digest.add(bytes)))?;
    Ok(seconds)
}
