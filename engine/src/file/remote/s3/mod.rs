//! The client for `s3://` URLs.

mod transport;

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use object_store::aws::{AmazonS3Builder, AmazonS3ConfigKey};
use object_store::path::Path;
use object_store::{ClientConfigKey, RetryConfig};

use super::request::Object;
use crate::error::{Error, Result, printable};
use transport::Connector;

/// Retries go on for about as long as S3 accepts the signature, which they do not renew.
const RETRY_TIMEOUT: Duration = Duration::from_secs(14 * 60);

/// How to reach S3. What is not set here comes from the variables `AWS_*` of the environment.
///
/// ```
/// let mut options = lobstore::S3Options::new();
/// options.set("region", "eu-north-1").set("read_timeout", "10s");
/// ```
#[derive(Clone, Default)]
pub struct S3Options {
    settings: BTreeMap<String, String>,
}

impl S3Options {
    /// Everything as the environment says.
    pub fn new() -> Self {
        Self::default()
    }

    /// Overrides one variable, which is named in lower case and without `AWS_`. An unknown name
    /// fails the call that is given the options.
    pub fn set(&mut self, name: &str, value: &str) -> &mut Self {
        self.settings.insert(name.to_owned(), value.to_owned());
        self
    }

    /// Makes a client for the object at `url`. It sends no request.
    pub(crate) fn connect(&self, url: &OsStr) -> Result<Object> {
        let unusable = |reason: &dyn fmt::Display| {
            Error::invalid(format!("cannot use {}: {reason}", printable(url.as_ref())))
        };
        let (bucket, path) = parse(url).ok_or_else(|| unusable(&"expected s3://BUCKET/KEY"))?;
        let mut builder = AmazonS3Builder::from_env();
        let mut keeps_timeout = std::env::var_os("AWS_TIMEOUT").is_some();
        for (name, value) in &self.settings {
            let key = name.parse().map_err(|_| unusable(&format!("{name:?} is no S3 option")))?;
            keeps_timeout |= key == AmazonS3ConfigKey::Client(ClientConfigKey::Timeout);
            builder = builder.with_config(key, value);
            // `AWS_ENDPOINT_URL_S3` would outrank the endpoint that was asked for.
            if key == AmazonS3ConfigKey::Endpoint {
                builder = builder.with_config(AmazonS3ConfigKey::S3Endpoint, value);
            }
        }
        // It fails only if a provider is installed already.
        #[allow(deprecated, reason = "the post-quantum provider is a large C build")]
        let _ = rustls::crypto::ring::default_provider().install_default();
        let client = builder
            .with_bucket_name(bucket)
            .with_http_connector(Connector { keeps_timeout })
            .with_retry(RetryConfig { retry_timeout: RETRY_TIMEOUT, ..RetryConfig::default() })
            .build();
        Ok(Object { objects: Arc::new(client.map_err(|error| unusable(&error))?), path })
    }
}

impl fmt::Debug for S3Options {
    /// The values may be secrets.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.settings.keys()).finish()
    }
}

/// The client puts the bucket into its own URLs unescaped, and trims slashes off a key.
fn parse(url: &OsStr) -> Option<(&str, Path)> {
    let (bucket, key) = url.to_str()?.strip_prefix("s3://")?.split_once('/')?;
    let is_plain = |c: char| c.is_ascii_alphanumeric() || ".-_".contains(c);
    let is_bucket = bucket.starts_with(char::is_alphanumeric) && bucket.chars().all(is_plain);
    let parsed = Path::parse(key).ok().filter(|parsed| parsed.as_ref() == key)?;
    (is_bucket && !key.is_empty()).then_some((bucket, parsed))
}
