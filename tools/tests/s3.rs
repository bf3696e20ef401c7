//! The binary against an S3 server on loopback.

use std::io::Read;
use std::process::{Command, Stdio};
use std::sync::mpsc;
use std::time::Duration;

use lobstore::Store;
use lobstore_tests::s3::{Fault, Method, Server, StatusCode};
use lobstore_tests::{Scratch, assert_clean, random_bytes};

const URL: &str = "s3://bucket/a.lob";

/// A server, and a local store whose upload takes two parts.
struct Setup {
    server: Server,
    store: Scratch,
    bytes: Vec<u8>,
}

impl Setup {
    fn new() -> Self {
        let (store, bytes) = (Scratch::new(), [&random_bytes(1, 9 << 20), &b"needle"[..]].concat());
        store.put("talk", &bytes[..]).unwrap();
        Self { server: Server::start(), store, bytes }
    }

    fn uploaded() -> Self {
        let setup = Self::new();
        setup.output_of(&["backup", "test.lob", URL]);
        setup
    }

    fn command(&self, arguments: &[&str]) -> Command {
        let mut command = self.server.command(env!("CARGO_BIN_EXE_lobstore"));
        command.args(arguments).current_dir(self.store.path().parent().unwrap());
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    #[track_caller]
    fn output_of(&self, arguments: &[&str]) -> Vec<u8> {
        let output = self.command(arguments).output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        output.stdout
    }

    #[track_caller]
    fn assert_fails(&self, arguments: &[&str], words: &str) {
        let output = self.command(arguments).output().unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.code() == Some(1) && message.contains(words), "{output:?}");
    }
}

#[test]
fn a_backup_is_queried_in_place_and_restored() {
    let setup = Setup::uploaded();
    assert!(setup.output_of(&["get", URL, "talk"]) == setup.bytes);
    assert_eq!(setup.output_of(&["find", URL, "needle"]), b"talk:9437184\n");
    let query = "SELECT key, OCTET_LENGTH(data) FROM blobs";
    assert_eq!(setup.output_of(&["sql", URL, query, "--format", "quote"]), b"'talk',9437190\n");
    assert_eq!(setup.output_of(&["ls", URL]), setup.output_of(&["ls", "test.lob"]));
    let json = |arguments| serde_json::from_slice::<serde_json::Value>(&setup.output_of(arguments));
    assert_eq!(json(&["stat", URL, "--json"]).unwrap()["blobs"], 1);
    assert_eq!(json(&["fsck", URL, "--json"]).unwrap()["clean"], true);
    let slice = ["get", URL, "talk", "--offset", "5000000", "--length", "4096"];
    let get = || assert_eq!(setup.output_of(&slice), setup.bytes[5_000_000..][..4096]);
    assert!(setup.server.traffic_of(get).requests <= 8);

    setup.output_of(&["backup", URL, "s3://bucket/a folder/100%.lob"]);
    setup.output_of(&["backup", "s3://bucket/a folder/100%.lob", "restored.lob"]);
    let restored = Store::open(setup.store.path().with_file_name("restored.lob")).unwrap();
    assert!(restored.get("talk").unwrap().to_vec().unwrap() == setup.bytes);
    assert_clean(&restored);
    setup.assert_fails(&["backup", "test.lob", URL], "exists already");
}

#[test]
fn writes_and_malformed_urls_are_refused_without_a_request() {
    let setup = Setup::new();
    let commands: [&[&str]; 10] = [
        &["put", URL, "a"],
        &["rm", URL, "a"],
        &["cp", URL, "a", "b"],
        &["mv", URL, "a", "b"],
        &["compact", URL],
        &["import", URL, "."],
        &["sql", URL, "DELETE FROM blobs"],
        &["dump", URL],
        &["salvage", URL, "new.lob"],
        &["salvage", "test.lob", URL],
    ];
    let traffic = setup.server.traffic_of(|| {
        commands.iter().for_each(|command| setup.assert_fails(command, "remote and read-only"));
        for url in ["s3://", "s3://bucket", "s3://bucket/", "s3://bucket/a/../b", "s3://a b/c"] {
            setup.assert_fails(&["ls", url], "expected s3://BUCKET/KEY");
        }
    });
    assert_eq!(traffic.requests, 0);
    setup.assert_fails(&["ls", URL], "no such object");
}

#[test]
fn a_refused_request_is_a_failure_and_not_damage() {
    let (setup, mut allowed) = (Setup::uploaded(), 0..4);
    let refusal = Fault::Status(StatusCode::FORBIDDEN);
    setup.server.inject(move |_, _| allowed.next().is_none().then_some(refusal));
    setup.assert_fails(&["fsck", URL], "403");
}

#[test]
fn a_replacement_during_a_read_is_reported() {
    let setup = Setup::uploaded();
    let mut child = setup.command(&["get", URL, "talk"]).spawn().unwrap();
    // The full pipe holds the command back, far from the end of the blob.
    child.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
    setup.server.put("a.lob", vec![0; 10 << 20]);
    let output = child.wait_with_output().unwrap();
    let message = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.code() == Some(1) && message.contains("replaced"), "{message}");
    assert!(setup.bytes[1..].starts_with(&output.stdout));
}

#[test]
fn a_killed_upload_leaves_no_object() {
    let (setup, (sender, second_part)) = (Setup::new(), mpsc::channel());
    setup.server.inject(move |method, query| {
        (method == Method::PUT && query.contains("partNumber=2")).then(|| {
            let _ = sender.send(());
            Fault::Status(StatusCode::SERVICE_UNAVAILABLE)
        })
    });
    let mut child = setup.command(&["backup", "test.lob", URL]).spawn().unwrap();
    let arrived = second_part.recv_timeout(Duration::from_secs(120));
    child.kill().unwrap();
    child.wait().unwrap();
    assert!(arrived.is_ok() && setup.server.has_open_upload());
    setup.assert_fails(&["ls", URL], "no such object");
}

/// Runs a command that takes a pause of 300 ms for a stall.
#[track_caller]
fn succeeds_impatiently(setup: &Setup, arguments: &[&str]) -> Vec<u8> {
    let output = setup.command(arguments).env("AWS_READ_TIMEOUT", "300ms").output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    output.stdout
}

#[test]
fn a_request_may_take_longer_than_a_stall_while_it_moves() {
    let setup = Setup::new();
    // A part then takes 2 s, and a read of 2 MiB half a second.
    setup.server.inject(|_, _| Some(Fault::Slow(Duration::from_millis(16))));
    succeeds_impatiently(&setup, &["backup", "test.lob", URL]);
    assert!(succeeds_impatiently(&setup, &["get", URL, "talk"]) == setup.bytes);
}

#[test]
fn a_stalled_request_is_sent_again() {
    let setup = Setup::new();
    let mut silent = vec![Method::PUT, Method::GET];
    setup.server.inject(move |method, _| {
        silent.extract_if(.., |silent| silent == method).next().map(|_| Fault::Silence)
    });
    let traffic = setup.server.traffic_of(|| {
        succeeds_impatiently(&setup, &["backup", "test.lob", URL]);
        assert_eq!(succeeds_impatiently(&setup, &["ls", URL]), b"talk\n");
    });
    assert_eq!(traffic.faults, 2);
}

#[test]
fn a_second_sync_from_a_bucket_fetches_no_payload() {
    let setup = Setup::uploaded();
    let sync = || drop(setup.output_of(&["sync", URL, "copy.lob"]));
    sync();
    assert!(setup.output_of(&["get", "copy.lob", "talk"]) == setup.bytes);
    assert!(setup.server.traffic_of(sync).requests <= 6);
}
