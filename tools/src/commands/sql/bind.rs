//! The `--bind` arguments.

use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use lobstore::Store;
use lobstore::sql::{Parameters, Value};

use crate::failure::Context;
use crate::{Failure, Result, printable};

#[derive(Default)]
pub struct Bindings {
    parameters: Parameters,
    files: Vec<File>,
}

impl Bindings {
    pub fn new(arguments: &[OsString]) -> Result<Self> {
        let mut bindings = Self::default();
        for argument in arguments {
            let mut parts = argument.as_bytes().splitn(2, |byte| *byte == b'=');
            let (Some(Ok(name)), Some(value)) = (parts.next().map(str::from_utf8), parts.next())
            else {
                return Err(Failure::usage("--bind takes NAME=VALUE or NAME=@FILE"));
            };
            let value = match value {
                [b'@', path @ ..] if !path.starts_with(b"@") => {
                    bindings.file(Path::new(OsStr::from_bytes(path)))?
                }
                [b'@', text @ ..] | text => {
                    str::from_utf8(text).map_or_else(|_| text.into(), Value::from)
                }
            };
            bindings.parameters = bindings.parameters.set(name, value);
        }
        Ok(bindings)
    }

    fn file(&mut self, path: &Path) -> Result<Value> {
        let action = format!("cannot read {}", printable::path(path));
        let mut file = File::open(path).context(&action)?;
        if file.metadata().is_ok_and(|metadata| metadata.is_file()) {
            self.files.push(file);
            return Ok(Value::from_file(path)?);
        }
        // A pipe can be read only once, and a statement may read its value many times.
        let mut copy = tempfile::NamedTempFile::new().context("cannot make a temporary file")?;
        io::copy(&mut file, &mut copy).context(&action)?;
        Ok(Value::from_file(copy.path())?)
    }

    pub fn parameters_for(&self, store: &Store) -> Result<&Parameters> {
        match self.files.iter().any(|file| store.is_own_file(file)) {
            true => Err(Failure::new(
                "cannot put a store into itself: --bind names the store's own file",
            )),
            false => Ok(&self.parameters),
        }
    }
}
