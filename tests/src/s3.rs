//! An S3 server on loopback that counts requests and fails them on demand.

use std::io;
use std::process::Command;
use std::sync::Arc;
use std::time::Duration;

use futures_util::{StreamExt, stream};
use http_body_util::{BodyExt, StreamBody};
use hyper::body::{Frame, Incoming};
use hyper::header::CONTENT_LENGTH;
pub use hyper::{Method, StatusCode};
use hyper::{Request, Response};
use hyper_util::rt::TokioIo;
use lobstore::Store;
use object_store::aws::AmazonS3Builder;
use object_store::{BackoffConfig, ClientOptions, ObjectStore, ObjectStoreExt, RetryConfig};
use parking_lot::Mutex;
use s3s::Body;
use s3s::auth::SimpleAuth;
use s3s::service::{S3Service, S3ServiceBuilder};
use tempfile::TempDir;
use tokio::net::TcpListener;
use tokio::runtime::Runtime;

const BUCKET: &str = "bucket";
const ACCESS_KEY: &str = "dummy-access-key";
const SECRET_KEY: &str = "dummy-secret-key";

/// A way for a request to fail.
#[derive(Clone, Copy)]
pub enum Fault {
    /// The answer is this status alone.
    Status(StatusCode),
    /// The connection closes halfway through the body.
    CutOff,
    /// The request is carried out, and its answer is replaced by a server error.
    LostAnswer,
    /// The bodies of request and answer move by 64 KiB at a time, with this pause between.
    Slow(Duration),
    /// The request is read, and never answered.
    Silence,
}

type Faults = Box<dyn FnMut(&Method, &str) -> Option<Fault> + Send>;

/// What the server has been asked for.
#[derive(Clone, Copy, Debug, Default)]
pub struct Traffic {
    /// Requests of every kind.
    pub requests: u64,
    /// The lengths of the answers to gets.
    pub fetched_bytes: u64,
    /// Requests that were made to fail.
    pub faults: u64,
}

#[derive(Default)]
struct State {
    traffic: Traffic,
    faults: Option<Faults>,
}

/// A server with one bucket, named "bucket".
pub struct Server {
    endpoint: String,
    state: Arc<Mutex<State>>,
    runtime: Runtime,
    folder: TempDir,
}

impl Server {
    /// Starts it on a free port.
    pub fn start() -> Self {
        let (folder, runtime) = (TempDir::new().unwrap(), Runtime::new().unwrap());
        std::fs::create_dir(folder.path().join(BUCKET)).unwrap();
        let mut service = S3ServiceBuilder::new(s3s_fs::FileSystem::new(folder.path()).unwrap());
        service.set_auth(SimpleAuth::from_single(ACCESS_KEY, SECRET_KEY));
        let listener = runtime.block_on(TcpListener::bind("127.0.0.1:0")).unwrap();
        let endpoint = format!("http://{}", listener.local_addr().unwrap());
        let state = Arc::default();
        runtime.spawn(serve(listener, service.build(), Arc::clone(&state)));
        Self { endpoint, state, runtime, folder }
    }

    /// A client that takes nothing from the environment, and retries twice without delay.
    pub fn client(&self) -> Arc<dyn ObjectStore> {
        #[allow(deprecated, reason = "the post-quantum provider is a large C build")]
        let _ = rustls::crypto::ring::default_provider().install_default();
        let pause = Duration::from_millis(1);
        let backoff = BackoffConfig { init_backoff: pause, max_backoff: 2 * pause, base: 2.0 };
        // Naming a proxy, and then exempting the server, turns off any inherited one.
        let options = ClientOptions::new().with_allow_http(true).with_timeout_disabled();
        let options = options.with_proxy_url(&self.endpoint).with_proxy_excludes("127.0.0.1");
        let client = AmazonS3Builder::new()
            .with_client_options(options)
            .with_endpoint(&self.endpoint)
            .with_bucket_name(BUCKET)
            .with_access_key_id(ACCESS_KEY)
            .with_secret_access_key(SECRET_KEY)
            .with_retry(RetryConfig { backoff, max_retries: 2, ..RetryConfig::default() });
        Arc::new(client.build().unwrap())
    }

    /// A command whose whole environment is this server's address and dummy keys. Without those,
    /// the client would ask the cloud's metadata address.
    pub fn command(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command.env_clear().envs([
            ("AWS_ENDPOINT", self.endpoint.as_str()),
            ("AWS_ACCESS_KEY_ID", ACCESS_KEY),
            ("AWS_SECRET_ACCESS_KEY", SECRET_KEY),
            ("AWS_ALLOW_HTTP", "true"),
        ]);
        command
    }

    /// Backs `store` up to the object `name`.
    pub fn upload(&self, store: &Store, name: &str) -> lobstore::Result<()> {
        store.backup_to_object(self.client(), &name.into(), name)
    }

    /// Opens the store in an object, with a new client.
    pub fn open(&self, name: &str) -> lobstore::Result<Store> {
        Store::open_object(self.client(), &name.into(), name)
    }

    /// Writes an object, in place of any other.
    pub fn put(&self, name: &str, bytes: Vec<u8>) {
        self.runtime.block_on(self.client().put(&name.into(), bytes.into())).unwrap();
    }

    /// The file in which the server keeps an object.
    pub fn file_of(&self, name: &str) -> std::path::PathBuf {
        self.folder.path().join(BUCKET).join(name)
    }

    /// Whether a multipart upload is neither completed nor aborted.
    pub fn has_open_upload(&self) -> bool {
        let mut files = self.folder.path().read_dir().unwrap();
        files.any(|file| file.unwrap().file_name().to_string_lossy().starts_with(".upload-"))
    }

    /// From now on `faults` decides, by method and query, which requests fail.
    pub fn inject(&self, faults: impl FnMut(&Method, &str) -> Option<Fault> + Send + 'static) {
        self.state.lock().faults = Some(Box::new(faults));
    }

    /// The traffic while `action` runs.
    pub fn traffic_of(&self, action: impl FnOnce()) -> Traffic {
        self.state.lock().traffic = Traffic::default();
        action();
        self.state.lock().traffic
    }
}

async fn serve(listener: TcpListener, service: S3Service, state: Arc<Mutex<State>>) {
    while let Ok((socket, _)) = listener.accept().await {
        socket.set_nodelay(true).unwrap();
        let (service, state) = (service.clone(), state.clone());
        let answer = move |request| answer(request, service.clone(), state.clone());
        let http = hyper::server::conn::http1::Builder::new();
        tokio::spawn(
            http.serve_connection(TokioIo::new(socket), hyper::service::service_fn(answer)),
        );
    }
}

async fn answer(
    request: Request<Incoming>,
    service: S3Service,
    state: Arc<Mutex<State>>,
) -> io::Result<Response<Body>> {
    let method = request.method().clone();
    let fault = {
        let State { traffic, faults } = &mut *state.lock();
        let query = request.uri().query().unwrap_or_default();
        let fault = faults.as_mut().and_then(|pick| pick(&method, query));
        traffic.requests += 1;
        traffic.faults += u64::from(fault.is_some());
        fault
    };
    if let Some(Fault::Status(status)) = fault {
        request.into_body().collect().await.map_err(io::Error::other)?;
        return Response::builder().status(status).body(Body::empty()).map_err(io::Error::other);
    }
    let request = match fault {
        Some(Fault::Silence) => {
            request.into_body().collect().await.map_err(io::Error::other)?;
            return std::future::pending().await;
        }
        Some(Fault::Slow(pause)) if method == Method::PUT => {
            request.map(|body| slowed(body.into(), pause))
        }
        _ => request.map(Body::from),
    };
    let response = service.call(request).await;
    let response = response.map_err(|error| io::Error::other(format!("{error:?}")))?;
    if let Some(length) = response.headers().get(CONTENT_LENGTH).filter(|_| method == Method::GET) {
        state.lock().traffic.fetched_bytes += length.to_str().unwrap().parse::<u64>().unwrap();
    }
    match fault {
        None => return Ok(response),
        Some(Fault::Slow(pause)) => return Ok(response.map(|body| slowed(body, pause))),
        Some(Fault::LostAnswer) => {
            // The server finishes some requests only as it writes the answer.
            BodyExt::collect(response.into_body()).await.map_err(io::Error::other)?;
            let failure = Response::builder().status(StatusCode::INTERNAL_SERVER_ERROR);
            return failure.body(Body::empty()).map_err(io::Error::other);
        }
        Some(_) => {}
    }
    let (head, body) = response.into_parts();
    let bytes = BodyExt::collect(body).await.map_err(io::Error::other)?.to_bytes();
    let frames = [Ok(Frame::data(bytes.slice(..bytes.len() / 2))), Err(io::Error::other("cut"))];
    // Yielding lets the first half leave before the failure closes the connection.
    let frames = stream::iter(frames).then(|frame| async {
        tokio::task::yield_now().await;
        frame
    });
    Ok(Response::from_parts(head, Body::http_body_unsync(StreamBody::new(frames))))
}

fn slowed(body: Body, pause: Duration) -> Body {
    let mut passed_bytes = 0;
    let frames = body.into_data_stream().then(move |bytes| {
        let steps_before = passed_bytes >> 16;
        passed_bytes += bytes.as_ref().map_or(0, |bytes| bytes.len() as u32);
        let wait = pause * ((passed_bytes >> 16) - steps_before);
        async move {
            if !wait.is_zero() {
                tokio::time::sleep(wait).await;
            }
            bytes.map(Frame::data).map_err(io::Error::other)
        }
    });
    Body::http_body_unsync(StreamBody::new(frames))
}
