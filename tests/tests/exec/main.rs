//! The operators on bytes, bits and text, against naive models.

mod bit_strings;
mod byte_operators;
mod character_sets;
mod collations;
mod like_patterns;
mod long_needles;
mod naive;
mod shelf;
mod text_operators;
