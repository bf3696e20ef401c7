//! HTTP for slow links: a request may take any time, as long as it does not stall.
//!
//! The stock client limits the whole of a request. Its limit on stalls suits downloads, but counts
//! the time spent sending as a stall. So uploads go through a client that watches their bodies.

use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use futures_util::{StreamExt, TryStreamExt, stream};
use http_body_util::BodyExt;
use object_store::ClientConfigKey as Key;
use object_store::ClientOptions;
use object_store::client::{
    HttpClient, HttpConnector, HttpError, HttpErrorKind, HttpRequest, HttpResponse, HttpService,
    ReqwestConnector,
};
use parking_lot::Mutex;
use reqwest::{Certificate, Method, NoProxy, Proxy};
use tokio::time::{Instant, timeout_at};

const STALL_LIMIT: Duration = Duration::from_secs(30);
const PIECE_BYTES: usize = 16 << 10;

type Cause = Box<dyn std::error::Error + Send + Sync>;

#[derive(Debug)]
pub(super) struct Connector {
    /// Whether the user has asked for a limit on whole requests.
    pub keeps_timeout: bool,
}

impl Connector {
    fn adjusted(&self, options: &ClientOptions) -> ClientOptions {
        let mut options = options.clone();
        if !self.keeps_timeout {
            options = options.with_timeout_disabled();
        }
        if options.get_config_value(&Key::ReadTimeout).is_none() {
            options = options.with_read_timeout(STALL_LIMIT);
        }
        options
    }
}

impl HttpConnector for Connector {
    fn connect(&self, options: &ClientOptions) -> object_store::Result<HttpClient> {
        let options = self.adjusted(options);
        let stock = ReqwestConnector::default().connect(&options)?;
        let failed = |source| object_store::Error::Generic { store: "S3", source };
        let uploader = uploader(&options).map_err(failed)?;
        let stall_limit = duration(&options, Key::ReadTimeout).unwrap_or(STALL_LIMIT);
        Ok(HttpClient::new(Transport { stock, uploader, stall_limit }))
    }
}

/// The stock client has refused any value that does not parse.
fn duration(options: &ClientOptions, key: Key) -> Option<Duration> {
    humantime::parse_duration(&options.get_config_value(&key)?).ok()
}

/// A client that reaches the server as the stock one does.
fn uploader(options: &ClientOptions) -> Result<reqwest::Client, Cause> {
    let text = |key| options.get_config_value(&key);
    let is_on = |key| {
        text(key)
            .is_some_and(|value| ["1", "true", "on", "yes", "y"].contains(&&*value.to_lowercase()))
    };
    let mut builder = reqwest::Client::builder()
        .user_agent(text(Key::UserAgent).unwrap_or("lobstore".into()))
        .http1_only()
        .https_only(!is_on(Key::AllowHttp))
        .danger_accept_invalid_certs(is_on(Key::AllowInvalidCertificates));
    if let Some(limit) = duration(options, Key::ConnectTimeout) {
        builder = builder.connect_timeout(limit);
    }
    if let Some(limit) = duration(options, Key::Timeout) {
        builder = builder.timeout(limit);
    }
    if let Some(url) = text(Key::ProxyUrl) {
        let excludes = text(Key::ProxyExcludes).and_then(|list| NoProxy::from_string(&list));
        builder = builder.proxy(Proxy::all(url)?.no_proxy(excludes));
        if let Some(pem) = text(Key::ProxyCaCertificate) {
            builder = builder.tls_certs_merge([Certificate::from_pem(pem.as_bytes())?]);
        }
    }
    Ok(builder.build()?)
}

#[derive(Debug)]
struct Transport {
    stock: HttpClient,
    uploader: reqwest::Client,
    stall_limit: Duration,
}

#[async_trait]
impl HttpService for Transport {
    async fn call(&self, request: HttpRequest) -> Result<HttpResponse, HttpError> {
        if request.method() != Method::PUT || request.body().content_length() == 0 {
            return self.stock.execute(request).await;
        }
        let started = Instant::now();
        let last_taken = Arc::new(Mutex::new(started));
        // A piece that is taken may still wait in the system's buffers, the longer the slower the
        // link is. The kernel itself gives up sooner on a link that carries nothing.
        let deadline = || {
            let last_taken = *last_taken.lock();
            let patience = self.stall_limit.saturating_mul(4).saturating_add(last_taken - started);
            last_taken + patience.min(Duration::from_secs(1 << 30))
        };
        let mut upload = std::pin::pin!(self.upload(request, last_taken.clone()));
        while Instant::now() < deadline() {
            if let Ok(outcome) = timeout_at(deadline(), &mut upload).await {
                // Sending a part twice does no harm, and the engine knows its own finished object.
                let retried = |error: reqwest::Error| {
                    HttpError::new(HttpErrorKind::Request, error.without_url())
                };
                return outcome.map_err(retried);
            }
        }
        Err(HttpError::new_boxed(HttpErrorKind::Request, "the upload has stalled".into()))
    }
}

impl Transport {
    async fn upload(
        &self,
        request: HttpRequest,
        last_taken: Arc<Mutex<Instant>>,
    ) -> reqwest::Result<HttpResponse> {
        let (head, body) = request.into_parts();
        let pieces = body.into_data_stream().map_ok(|bytes| {
            let starts = (0..bytes.len()).step_by(PIECE_BYTES);
            stream::iter(starts.map(move |start| {
                Ok::<_, HttpError>(bytes.slice(start..bytes.len().min(start + PIECE_BYTES)))
            }))
        });
        let pieces = pieces.try_flatten().inspect(move |_| *last_taken.lock() = Instant::now());
        let request = self.uploader.put(head.uri.to_string()).headers(head.headers);
        let answer = request.body(reqwest::Body::wrap_stream(pieces)).send().await?;
        let (status, headers) = (answer.status(), answer.headers().clone());
        let mut response = HttpResponse::new(answer.bytes().await?.into());
        (*response.status_mut(), *response.headers_mut()) = (status, headers);
        Ok(response)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_stalls_are_limited_unless_the_user_asks_for_more() {
        let limits = |keeps_timeout| {
            let options = ClientOptions::new().with_config(Key::Timeout, "9s");
            let options = Connector { keeps_timeout }.adjusted(&options);
            [Key::Timeout, Key::ReadTimeout].map(|key| duration(&options, key))
        };
        assert_eq!(limits(false), [None, Some(STALL_LIMIT)]);
        assert_eq!(limits(true), [Some(Duration::from_secs(9)), Some(STALL_LIMIT)]);
    }
}
