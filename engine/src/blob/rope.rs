//! An immutable, height-balanced sequence of pieces. Balance keeps every walk and drop shallow,
//! however long the chain of concatenations that made it.

use std::ops::Range;
use std::sync::Arc;

use super::{Chunk, Origin, Piece};

/// Neighbouring literals are copied into one while it stays this short.
const JOINED_LITERAL_BYTES: u64 = 256;

#[derive(Clone)]
pub(super) struct Rope(Arc<Strand>);

enum Strand {
    Leaf(Piece),
    Pair { left: Rope, right: Rope, length_bytes: u64, height: u8 },
}

impl Rope {
    pub fn leaf(piece: Piece) -> Self {
        Self(Arc::new(Strand::Leaf(piece)))
    }

    fn pair(left: Self, right: Self) -> Self {
        let length_bytes = left.len() + right.len();
        let height = left.height().max(right.height()) + 1;
        Self(Arc::new(Strand::Pair { left, right, length_bytes, height }))
    }

    pub fn len(&self) -> u64 {
        match &*self.0 {
            Strand::Leaf(piece) => piece.len(),
            Strand::Pair { length_bytes, .. } => *length_bytes,
        }
    }

    fn height(&self) -> u8 {
        match &*self.0 {
            Strand::Leaf(_) => 0,
            Strand::Pair { height, .. } => *height,
        }
    }

    /// The two halves, if the rope is more than one level taller than `other`.
    fn halves_if_taller(&self, other: &Self) -> Option<(&Self, &Self)> {
        self.halves().filter(|_| self.height() > other.height() + 1)
    }

    fn halves(&self) -> Option<(&Self, &Self)> {
        match &*self.0 {
            Strand::Leaf(_) => None,
            Strand::Pair { left, right, .. } => Some((left, right)),
        }
    }

    /// The caller has checked that the two lengths have a sum.
    pub fn join(left: &Self, right: &Self) -> Self {
        if let Some((outer, inner)) = left.halves_if_taller(right) {
            return Self::balanced(outer.clone(), Self::join(inner, right));
        }
        if let Some((inner, outer)) = right.halves_if_taller(left) {
            return Self::balanced(Self::join(left, inner), outer.clone());
        }
        if let (Strand::Leaf(first), Strand::Leaf(second)) = (&*left.0, &*right.0)
            && let Some(piece) = joined_literals(first, second)
        {
            return Self::leaf(piece);
        }
        Self::pair(left.clone(), right.clone())
    }

    /// Pairs two ropes whose heights differ by two at most.
    fn balanced(left: Self, right: Self) -> Self {
        let pair = |left: &Self, right: &Self| Self::pair(left.clone(), right.clone());
        if let Some((outer, inner)) = left.halves_if_taller(&right) {
            return match inner.halves().filter(|_| inner.height() > outer.height()) {
                Some((first, second)) => Self::pair(pair(outer, first), pair(second, &right)),
                None => Self::pair(outer.clone(), pair(inner, &right)),
            };
        }
        if let Some((inner, outer)) = right.halves_if_taller(&left) {
            return match inner.halves().filter(|_| inner.height() > outer.height()) {
                Some((first, second)) => Self::pair(pair(&left, first), pair(second, outer)),
                None => Self::pair(pair(&left, inner), outer.clone()),
            };
        }
        Self::pair(left, right)
    }

    /// `range` is not empty, and lies inside the rope.
    pub fn slice(&self, range: Range<u64>) -> Self {
        if range == (0..self.len()) {
            return self.clone();
        }
        match &*self.0 {
            Strand::Leaf(piece) => Self::leaf(piece.slice(range)),
            Strand::Pair { left, right, .. } => {
                let middle = left.len();
                if range.end <= middle {
                    left.slice(range)
                } else if range.start >= middle {
                    right.slice(range.start - middle..range.end - middle)
                } else {
                    Self::join(
                        &left.slice(range.start..middle),
                        &right.slice(0..range.end - middle),
                    )
                }
            }
        }
    }

    /// The piece that holds `offset`, and the offset within it.
    pub fn piece_at(&self, mut offset: u64) -> (&Piece, u64) {
        let mut rope = self;
        loop {
            match &*rope.0 {
                Strand::Leaf(piece) => return (piece, offset),
                Strand::Pair { left, .. } if offset < left.len() => rope = left,
                Strand::Pair { left, right, .. } => {
                    offset -= left.len();
                    rope = right;
                }
            }
        }
    }
}

fn joined_literals(first: &Piece, second: &Piece) -> Option<Piece> {
    fn literal(piece: &Piece) -> Option<&[u8]> {
        match &piece.origin {
            Origin::Literal(bytes) => {
                bytes.get(piece.range.start as usize..piece.range.end as usize)
            }
            _ => None,
        }
    }
    let length_bytes = first.len() + second.len();
    if length_bytes > JOINED_LITERAL_BYTES {
        return None;
    }
    let bytes = [literal(first)?, literal(second)?].concat();
    Some(Piece { origin: Origin::Literal(Chunk::owned(bytes)), range: 0..length_bytes })
}
