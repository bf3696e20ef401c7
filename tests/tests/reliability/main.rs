//! Power loss, failing disks, damaged files and crafted ones. `docs/guarantees.md` says what each
//! of them must leave standing.

mod compressed_files;
mod crafted_files;
mod crafter;
mod crashes;
mod damage;
mod damage_repair;
mod failed_calls;
mod fixture_definitions;
mod fixture_tables;
mod fixtures;
mod full_disk;
mod history;
mod indexed_files;
mod layout;
mod loads;
mod mutated_files;
mod opening_cost;
mod salvage;
mod specimen;
mod workload;

use lobstore_tests::campaign;
