//! The on-disk format of lobstore.
