//! An upload makes a whole new object, or none.

use hyper::{Method, StatusCode};
use lobstore::{ErrorKind, Progress};
use lobstore_tests::{Scratch, assert_clean, random_bytes};

use lobstore_tests::s3::{Fault, Server};

const FAILURE: Fault = Fault::Status(StatusCode::INTERNAL_SERVER_ERROR);

fn store_of_two_parts() -> Scratch {
    let store = Scratch::new();
    store.set("a", random_bytes(1, 9 << 20)).unwrap();
    store
}

#[test]
fn a_failed_part_is_retried() {
    let (server, store, mut failures) = (Server::start(), store_of_two_parts(), 0..2);
    server.inject(move |_, query| {
        (query.contains("partNumber=2") && failures.next().is_some()).then_some(FAILURE)
    });
    assert_eq!(server.traffic_of(|| server.upload(&store, "a.lob").unwrap()).faults, 2);
    assert_eq!(assert_clean(&server.open("a.lob").unwrap()).blob_bytes, 9 << 20);
}

#[test]
fn an_upload_that_fails_at_any_step_is_aborted() {
    let (server, store) = (Server::start(), store_of_two_parts());
    let steps = [
        (Method::POST, "uploads"),
        (Method::PUT, "partNumber=1"),
        (Method::PUT, "partNumber=2"),
        (Method::POST, "uploadId"),
    ];
    for step in steps {
        server.inject(move |method, query| {
            (method == step.0 && query.contains(step.1)).then_some(FAILURE)
        });
        assert_eq!(server.upload(&store, "a.lob").unwrap_err().kind(), ErrorKind::Unavailable);
        assert!(!server.file_of("a.lob").exists() && !server.has_open_upload());
    }
}

#[test]
fn an_object_is_not_replaced_even_if_it_appears_meanwhile() {
    for store in [Scratch::new(), store_of_two_parts()] {
        let server = Server::start();
        let file = server.file_of("a.lob");
        server.inject(move |method, _| {
            if method == Method::PUT {
                std::fs::write(&file, "theirs").unwrap();
            }
            None
        });
        let upload = || {
            let error = server.upload(&store, "a.lob").unwrap_err();
            assert_eq!(error.kind(), ErrorKind::AlreadyExists, "{error}");
        };
        upload();
        assert_eq!(server.traffic_of(upload).requests, 1);
        assert_eq!(std::fs::read(server.file_of("a.lob")).unwrap(), b"theirs");
        assert!(!server.has_open_upload());
    }
}

#[test]
fn a_retry_that_meets_its_own_finished_upload_succeeds() {
    let last_steps =
        [(Scratch::new(), Method::PUT, ""), (store_of_two_parts(), Method::POST, "uploadId")];
    for (store, last_method, last_query) in last_steps {
        let (server, mut fault) = (Server::start(), Some(Fault::LostAnswer));
        server.inject(move |method, query| {
            fault.take_if(|_| method == last_method && query.contains(last_query))
        });
        assert_eq!(server.traffic_of(|| server.upload(&store, "a.lob").unwrap()).faults, 1);
        let remote = assert_clean(&server.open("a.lob").unwrap());
        assert_eq!(remote.blob_bytes, store.stats().unwrap().blob_bytes);
    }
}

#[test]
fn another_backup_of_the_same_store_is_not_taken_for_our_own() {
    let (server, store) = (Server::start(), Scratch::new());
    server.upload(&store, "theirs.lob").unwrap();
    let (theirs, target) = (server.file_of("theirs.lob"), server.file_of("a.lob"));
    server.inject(move |method, _| {
        if method == Method::PUT {
            std::fs::copy(&theirs, &target).unwrap();
        }
        None
    });
    assert_eq!(server.upload(&store, "a.lob").unwrap_err().kind(), ErrorKind::AlreadyExists);
}

#[test]
fn a_cancelled_upload_does_not_wait_for_its_parts_and_leaves_nothing() {
    let (server, store, progress) = (Server::start(), store_of_two_parts(), Progress::new());
    let canceller = progress.clone();
    server.inject(move |method, query| {
        if query.contains("partNumber=2") {
            canceller.cancel();
        }
        (method == Method::PUT).then_some(Fault::Silence)
    });
    let upload =
        |progress| store.backup_to_object_with(server.client(), &"a.lob".into(), "a.lob", progress);
    assert_eq!(upload(&progress).unwrap_err().kind(), ErrorKind::Cancelled);
    assert!(!server.file_of("a.lob").exists() && !server.has_open_upload());

    server.inject(|_, _| None);
    let progress = Progress::new();
    upload(&progress).unwrap();
    assert!(
        progress.done_bytes() > 18 << 20 && progress.total_bytes() == Some(progress.done_bytes())
    );
}
