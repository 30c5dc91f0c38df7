//! Numbers of bytes, as people write them.

use std::fmt::{self, Display, Formatter};
use std::str::FromStr;

const UNITS: [(char, u32); 4] = [('T', 40), ('G', 30), ('M', 20), ('K', 10)];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Size(pub usize);

impl FromStr for Size {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let text = text.to_ascii_uppercase();
        let (number, unit) = text.split_at(text.find(|it: char| it.is_ascii_alphabetic()).unwrap_or(text.len()));
        let shift = match unit {
            "" | "B" => Some(0),
            _ => UNITS
                .iter()
                .find(|it| unit.strip_prefix(it.0).is_some_and(|rest| matches!(rest, "" | "B" | "IB")))
                .map(|it| it.1),
        };
        let bytes =
            number.trim().parse::<f64>().ok().zip(shift).map(|(number, shift)| number * (1_u64 << shift) as f64);
        bytes
            .filter(|bytes| *bytes >= 1.0)
            .map(|bytes| Self(bytes.min((1_u64 << 60) as f64) as usize))
            .ok_or("write a size such as 512M or 2G")
    }
}

impl Display for Size {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        let bytes = self.0 as u64;
        match UNITS.iter().find(|unit| bytes >> unit.1 > 0) {
            Some(&(letter, shift)) if bytes.is_multiple_of(1 << shift) => {
                write!(out, "{} {letter}iB", bytes >> shift)
            }
            Some(&(letter, shift)) => write!(out, "{:.1} {letter}iB", self.0 as f64 / (1_u64 << shift) as f64),
            None => write!(out, "{} bytes", self.0),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Size;

    #[test]
    fn reads_sizes_as_people_write_them() {
        for (text, bytes) in
            [("4096", 4096), ("64k", 64 << 10), ("512M", 512 << 20), ("2 GiB", 2 << 30), ("1.5gb", 3 << 29)]
        {
            assert_eq!(text.parse(), Ok(Size(bytes)), "{text}");
        }
        for text in ["", "M", "-1M", "0", "5X", "1Mx", "nan"] {
            assert!(text.parse::<Size>().is_err(), "{text}");
        }
    }

    #[test]
    fn prints_the_largest_unit() {
        assert_eq!([1 << 30, 3 << 19, 100].map(|bytes| Size(bytes).to_string()), ["1 GiB", "1.5 MiB", "100 bytes"]);
    }
}
