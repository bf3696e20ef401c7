//! The operators on bytes, bits and text, against naive models.

mod bit_strings;
mod byte_operators;
mod character_sets;
mod collations;
mod filters;
mod large_offsets;
mod like_patterns;
mod long_needles;
mod naive;
mod page_reads;
mod regexes;
mod seams;
mod shelf;
mod stored_text;
mod text_operators;
