//! Numbers as people read them.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Unit {
    Seconds,
    Bytes,
    BytesPerSecond,
}

impl Unit {
    pub fn text(self, value: f64) -> String {
        let steps: &[(f64, &str)] = match self {
            Self::Seconds => &[(1e-6, "µs"), (1e-3, "ms"), (1.0, "s")],
            Self::Bytes => {
                &[(1.0, "B"), (1024.0, "KiB"), (1_048_576.0, "MiB"), (1_073_741_824.0, "GiB")]
            }
            Self::BytesPerSecond => &[(1e6, "MB/s")],
        };
        let (step, name) = steps.iter().rfind(|(step, _)| value >= *step).unwrap_or(&steps[0]);
        format!("{} {name}", number_text(value / step))
    }
}

pub fn size_text(bytes: u64) -> String {
    Unit::Bytes.text(bytes as f64)
}

/// With commas between the thousands.
pub fn count_text(count: impl Into<u64>) -> String {
    match count.into() {
        count @ ..1000 => count.to_string(),
        count => format!("{},{:03}", count_text(count / 1000), count % 1000),
    }
}

/// A small ratio reads better as a fraction.
pub fn ratio_text(ratio: f64) -> String {
    if ratio <= 0.1 { format!("1/{}", number_text(1.0 / ratio)) } else { number_text(ratio) }
}

/// About three significant digits.
fn number_text(value: f64) -> String {
    if value >= 100.0 {
        return count_text(value.round() as u64);
    }
    let digits = format!("{value:.*}", if value >= 10.0 { 1 } else { 2 });
    digits.trim_end_matches('0').trim_end_matches('.').to_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_keep_three_digits_and_their_unit() {
        assert_eq!(Unit::Seconds.text(0.012_34), "12.3 ms");
        assert_eq!(Unit::Seconds.text(10.0), "10 s");
        assert_eq!(size_text(512 << 20), "512 MiB");
        assert_eq!(count_text(1_000_050_u32), "1,000,050");
        assert_eq!([0.001, 0.5, 1.254].map(ratio_text), ["1/1,000", "0.5", "1.25"]);
    }
}
