//! Hashes, and bytes written in ASCII. Text counts as its encoded octets.

use md5::Md5;
use sha1::Sha1;
use sha2::{Digest, Sha256, Sha512};

use super::function::Takes::{Any, Octets};
use super::function::{Call, Function};
use super::strings::spelt;
use crate::blob::Locator;
use crate::error::Result;
use crate::exec::encodings::Notation::{self, Base64, Base64Lines, LowerHex, UpperHex};
use crate::exec::escapes;
use crate::sql::state::{self, error};
use crate::sql::value::{Datum, Value, utf8_bytes};

pub static FUNCTIONS: &[Function] = &[
    Function::new("MD5", &[Octets], |call| {
        Ok(Datum::computed(data_encoding::HEXLOWER.encode(&digest::<Md5>(call)?)))
    }),
    Function::new("SHA1", &[Octets], |call| digest::<Sha1>(call).map(Datum::computed)),
    Function::new("SHA256", &[Octets], |call| digest::<Sha256>(call).map(Datum::computed)),
    Function::new("SHA512", &[Octets], |call| digest::<Sha512>(call).map(Datum::computed)),
    Function::new("CRC32", &[Octets], crc32),
    Function::new("HEX, HEX_ENCODE", &[Any], |call| encode(call, UpperHex)),
    Function::new("UNHEX, HEX_DECODE", &[Octets], |call| decode(call, UpperHex)),
    Function::new("BASE64_ENCODE", &[Octets], |call| encode(call, Base64)),
    Function::new("BASE64_DECODE", &[Octets], |call| decode(call, Base64)),
    Function::new("ENCODE", &[Octets, Octets], |call| match notation(&call[1])? {
        Some(notation) => encode(call, notation),
        None => escapes::encode(&call[0].value.to_bytes()?).map(Datum::computed),
    }),
    Function::new("DECODE", &[Octets, Octets], |call| match notation(&call[1])? {
        Some(notation) => decode(call, notation),
        None => escapes::decode(&ascii(&call[0])?).map(Datum::computed),
    }),
];

fn feed(call: &Call, mut update: impl FnMut(&[u8])) -> Result<()> {
    call[0].value.to_bytes()?.chunks().try_for_each(|chunk| chunk.map(|chunk| update(&chunk)))
}

fn digest<D: Digest>(call: &Call) -> Result<Vec<u8>> {
    let mut hasher = D::new();
    feed(call, |bytes| hasher.update(bytes))?;
    Ok(hasher.finalize().to_vec())
}

fn crc32(call: &Call) -> Result<Datum> {
    let mut hasher = crc32fast::Hasher::new();
    feed(call, |bytes| hasher.update(bytes))?;
    Ok(Datum::count(hasher.finalize().into()))
}

fn ascii(datum: &Datum) -> Result<Locator> {
    match &datum.value {
        Value::Text(text) => utf8_bytes(text),
        other => other.to_bytes(),
    }
}

/// The name of a format or a codec, in lower case. Those are short, so little of it is read.
pub(super) fn word(name: &Datum) -> Result<String> {
    Ok(String::from_utf8_lossy(&ascii(name)?.slice(..8).to_vec()?).to_ascii_lowercase())
}

/// `None` for the format with escapes, whose groups have no one length.
fn notation(name: &Datum) -> Result<Option<Notation>> {
    match word(name)?.as_str() {
        "hex" => Ok(Some(LowerHex)),
        "base64" => Ok(Some(Base64Lines)),
        "escape" => Ok(None),
        _ => Err(error(state::BAD_ARGUMENT, "the format is 'hex', 'base64' or 'escape'")),
    }
}

fn encode(call: &Call, notation: Notation) -> Result<Datum> {
    match spelt(call[0].clone())?.value {
        value @ (Value::Binary(_) | Value::Text(_)) => {
            notation.encode(&value.to_bytes()?).map(Datum::computed)
        }
        other => Err(other.wrong_type("a binary string or text")),
    }
}

fn decode(call: &Call, notation: Notation) -> Result<Datum> {
    notation.decode(&ascii(&call[0])?).map(Datum::computed)
}
