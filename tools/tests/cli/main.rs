//! Tests that run the `lobstore` binary.

mod archives;
mod compressing;
mod damage_reports;
mod definitions;
mod dumping;
mod editing;
mod exporting;
mod finding;
mod finding_indexed;
mod finding_lines;
mod folder;
mod getting;
mod importing_files;
mod importing_sqlite;
mod mirroring;
mod prefixes;
mod processes;
mod prompt;
mod readme;
mod refusals;
mod reports;
mod sharing;
mod sql;
mod surface;
mod text;
mod versions;
