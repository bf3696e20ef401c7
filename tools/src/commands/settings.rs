//! The flags that say how values are stored.

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use lobstore::{Compression, ValueSettings};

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
