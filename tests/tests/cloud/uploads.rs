//! An upload makes a whole new object, or none.

use hyper::{Method, StatusCode};
use lobstore::ErrorKind;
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
