//! Stores at `s3://` URLs.

#[cfg(feature = "s3")]
mod transport;

use std::io;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use crate::{Failure, Result, printable};

pub use client::{open, upload};

const SCHEME: &str = "s3://";

pub fn is_url(store: &Path) -> bool {
    store.as_os_str().as_bytes().starts_with(SCHEME.as_bytes())
}

/// For a command that changes a store, or works on its raw file.
pub fn refuse_url(store: &Path) -> Result {
    if !is_url(store) {
        return Ok(());
    }
    let url = printable::path(store);
    Err(Failure::new(format_args!(
        "this needs a local store, and {url} is remote and read-only; \
         \"lobstore backup\" copies a store to or from S3"
    )))
}

fn unusable(url: &Path, reason: impl std::fmt::Display) -> lobstore::Error {
    io::Error::other(format!("cannot use {}: {reason}", printable::path(url))).into()
}

#[cfg(feature = "s3")]
mod client {
    use std::path::Path;
    use std::sync::Arc;
    use std::time::Duration;

    use lobstore::{Progress, Result, Store};
    use object_store::RetryConfig;
    use object_store::aws::{AmazonS3, AmazonS3Builder};
    use object_store::path::Path as Key;

    use super::transport::Connector;
    use super::{SCHEME, unusable};
    use crate::printable;

    pub fn open(url: &Path) -> Result<Store> {
        let (bucket, key) = connect(url)?;
        Store::open_object(bucket, &key, &printable::path(url))
    }

    pub fn upload(store: &Store, url: &Path, progress: &Progress) -> Result<()> {
        let (bucket, key) = connect(url)?;
        store.backup_to_object_with(bucket, &key, &printable::path(url), progress)
    }

    fn connect(url: &Path) -> Result<(Arc<AmazonS3>, Key)> {
        let (bucket, key) = parse(url).ok_or_else(|| unusable(url, "expected s3://BUCKET/KEY"))?;
        // It fails only if a provider is installed already.
        #[allow(deprecated, reason = "the post-quantum provider is a large C build")]
        let _ = rustls::crypto::ring::default_provider().install_default();
        let connector = Connector { keeps_timeout: std::env::var_os("AWS_TIMEOUT").is_some() };
        // Retries go on for about as long as S3 accepts the signature, which they do not renew.
        let retry =
            RetryConfig { retry_timeout: Duration::from_secs(14 * 60), ..RetryConfig::default() };
        let builder = AmazonS3Builder::from_env().with_bucket_name(bucket);
        let client = builder.with_http_connector(connector).with_retry(retry).build();
        Ok((Arc::new(client.map_err(|error| unusable(url, error))?), key))
    }

    /// The client puts the bucket into its own URLs unescaped, and trims slashes off a key.
    fn parse(url: &Path) -> Option<(&str, Key)> {
        let (bucket, key) = url.to_str()?.strip_prefix(SCHEME)?.split_once('/')?;
        let is_plain = |c: char| c.is_ascii_alphanumeric() || ".-_".contains(c);
        let is_bucket = bucket.starts_with(char::is_alphanumeric) && bucket.chars().all(is_plain);
        let parsed = Key::parse(key).ok().filter(|parsed| parsed.as_ref() == key)?;
        (is_bucket && !key.is_empty()).then_some((bucket, parsed))
    }
}

#[cfg(not(feature = "s3"))]
mod client {
    use std::path::Path;

    use lobstore::{Progress, Result, Store};

    const MISSING: &str = "this build has no S3 client; build it with \"--features s3\"";

    pub fn open(url: &Path) -> Result<Store> {
        Err(super::unusable(url, MISSING))
    }

    pub fn upload(_store: &Store, url: &Path, _progress: &Progress) -> Result<()> {
        Err(super::unusable(url, MISSING))
    }
}
