//! Whether a value that a filter made still decodes after an edit of its bytes.

#[cfg(feature = "zstd")]
use super::zstd::{Decompress, ZSTD_SUB_TYPE};
use crate::blob::Locator;
use crate::error::Result;
#[cfg(any(feature = "sql", feature = "zstd"))]
use {super::Filter, crate::error::Error, std::io};

/// Refuses an edited value of the subtype ZSTD that does not decode, and passes any other. Its
/// first `sound_bytes` are whole frames, and are not read.
#[cfg_attr(not(feature = "zstd"), expect(unused_variables))]
pub(crate) fn check_zstd_edit(sub_type: i16, value: &Locator, sound_bytes: u64) -> Result<()> {
    #[cfg(feature = "zstd")]
    if sub_type == ZSTD_SUB_TYPE {
        let advice = "add whole frames from write_filtered, or expand the blob with read_filtered, \
                      edit that, and compress it again";
        return check_decodes(&Decompress, value, sound_bytes, "ZSTD", advice);
    }
    Ok(())
}

/// Decodes what follows `sound_bytes`, and keeps none of it.
#[cfg(any(feature = "sql", feature = "zstd"))]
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
