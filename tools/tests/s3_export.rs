//! export from an S3 server on loopback that stops serving the store.

use lobstore_tests::s3::{Fault, Server, StatusCode};
use lobstore_tests::{Scratch, random_bytes};

#[test]
fn export_stops_once_the_object_is_replaced_or_unreachable() {
    let (server, store) = (Server::start(), Scratch::new());
    for seed in 0..20 {
        store.put(format!("{seed:02}"), &random_bytes(seed, 500_000)[..]).unwrap();
    }
    server.upload(&store, "a.lob").unwrap();
    for (status, phrase) in
        [(StatusCode::PRECONDITION_FAILED, "replaced"), (StatusCode::FORBIDDEN, "403")]
    {
        let (out, mut allowed) = (store.path().with_file_name(phrase), 0..6);
        server.inject(move |_, _| allowed.next().is_none().then_some(Fault::Status(status)));
        let mut export = server.command(env!("CARGO_BIN_EXE_lobstore"));
        let output = export.args(["export", "s3://bucket/a.lob"]).arg(&out).output().unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert_eq!((output.status.code(), message.lines().count()), (Some(1), 1), "{message}");
        assert!(message.contains("cannot export \"") && message.contains(phrase), "{message}");
        assert!(
            out.read_dir().unwrap().all(|file| file.unwrap().metadata().unwrap().len() == 500_000)
        );
    }
}
