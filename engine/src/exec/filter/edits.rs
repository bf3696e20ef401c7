//! Whether a value that a filter made still decodes after an edit of its bytes.

use std::io;

use super::Filter;
use crate::blob::Locator;
use crate::error::{Error, Result};

/// Decodes what follows `sound_bytes`, and keeps none of it.
pub(super) fn check_decodes(
    decoder: &dyn Filter,
    value: &Locator,
    sound_bytes: u64,
    sub_type_label: &str,
    advice: &str,
) -> Result<()> {
    if sound_bytes > 0 && sound_bytes == value.len() {
        return Ok(());
    }
    let plain = decoder.convert(Box::new(value.slice(sound_bytes..).reader()));
    let Err(failure) = plain.and_then(|mut plain| io::copy(&mut plain, &mut io::sink())) else {
        return Ok(());
    };
    // A failure to read the value is no verdict on it.
    Err(failure.downcast::<Error>().unwrap_or_else(|cause| {
        let message = format!(
            "the edit would leave a value of subtype {sub_type_label} undecodable ({cause}); {advice}"
        );
        Error::with_sqlstate("22000", message)
    }))
}
