//! Runs the same work on lobstore and on its peers.

use clap::Parser;

fn main() -> anyhow::Result<()> {
    lobstore_benches::Arguments::parse().run()
}
