//! Runs the loopback S3 server for tests in other languages.
//!
//! It prints one line, the client's environment as JSON, and serves until its input ends.

use std::io;

use lobstore_tests::s3::Server;
use serde_json::{Map, Value};

fn main() -> io::Result<()> {
    let server = Server::start();
    let client = server.command("client");
    let variables = client.get_envs().filter_map(|(name, value)| {
        Some((name.to_str()?.to_owned(), Value::from(value?.to_str()?)))
    });
    println!("{}", Value::from(Map::from_iter(variables)));
    io::copy(&mut io::stdin(), &mut io::sink()).map(drop)
}
