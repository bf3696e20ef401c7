//! The flags that say how values are stored.

use std::ffi::OsString;

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use lobstore::{Compression, ValueSettings};

use crate::{Failure, Result};

#[derive(Args)]
pub struct SettingsFlags {
    /// Compress in blocks, so that slices, edits and searches stay cheap [alone: zstd]
    #[arg(long, value_name = "CODEC", num_args = 0..=1, require_equals = true)]
    #[arg(default_missing_value = "zstd", value_parser = codec_parser())]
    compress: Option<Compression>,
    /// Do not compress, whatever the store's default
    #[arg(long, conflicts_with = "compress")]
    no_compress: bool,
    /// Keep an index of 3% of the length, so that searches skip what cannot match
    #[arg(long)]
    index: bool,
    /// Keep no index, whatever the store's default
    #[arg(long, conflicts_with = "index")]
    no_index: bool,
}

fn codec_parser() -> impl TypedValueParser<Value = Compression> {
    PossibleValuesParser::new(["lz4", "zstd"])
        .try_map(|name| Compression::from_name(&name).ok_or("unknown codec"))
}

/// `--compress` takes its codec only after `=`. After a blank it would pass for a key or a prefix.
pub fn refuse_detached_codec(arguments: impl Iterator<Item = OsString>) -> Result {
    let arguments = Vec::from_iter(arguments.take_while(|argument| argument != "--"));
    let after_flag = arguments.windows(2).filter(|pair| pair[0] == "--compress");
    match after_flag.filter_map(|pair| Compression::from_name(pair[1].to_str()?)).next() {
        Some(codec) => Err(Failure::usage(format_args!(
            "write --compress=CODEC; a key or file named {codec} goes before --compress"
        ))),
        None => Ok(()),
    }
}

impl SettingsFlags {
    pub fn settings(&self) -> ValueSettings {
        let mut settings = ValueSettings::new();
        if self.index || self.no_index {
            settings = settings.with_index(self.index);
        }
        let compression = self.compress.or(self.no_compress.then_some(Compression::None));
        compression.map_or(settings, |compression| settings.with_compression(compression))
    }
}
