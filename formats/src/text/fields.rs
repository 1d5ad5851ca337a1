//! Splits a line into fields, and reads numbers as people and programs write them.

use std::borrow::Cow;

/// What separates the fields of a line.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Separator {
    Byte(u8),
    Blanks,
}

impl Separator {
    /// In the order of preference where several fit.
    pub const ALL: [Self; 5] = [Self::Byte(b';'), Self::Byte(b'|'), Self::Byte(b','), Self::Byte(b'\t'), Self::Blanks];

    /// The trimmed fields. Empty ones at the end are dropped, as spreadsheets add them.
    pub fn split(self, line: &str) -> Vec<Cow<'_, str>> {
        let mut fields: Vec<Cow<str>> = match self {
            Self::Blanks => line.split_whitespace().map(|field| field.trim_matches('"').into()).collect(),
            Self::Byte(byte) if line.contains('"') => {
                let mut reader = csv::ReaderBuilder::new()
                    .has_headers(false)
                    .delimiter(byte)
                    .buffer_capacity(256)
                    .from_reader(line.as_bytes());
                let record = reader.records().next().and_then(Result::ok).unwrap_or_default();
                record.iter().map(|field| field.trim().trim_matches('"').to_owned().into()).collect()
            }
            Self::Byte(byte) => line.split(char::from(byte)).map(|field| field.trim().into()).collect(),
        };
        fields.truncate(fields.iter().rposition(|field| !field.is_empty()).map_or(0, |last| last + 1));
        fields
    }

    /// Whether a line has nothing but finite numbers in the usual notation, which then replace the `numbers`. Most lines do, and
    /// this is several times faster than [`Separator::split`] and [`number`].
    pub fn read_plain(self, line: &str, numbers: &mut Vec<f64>) -> bool {
        let mut rest = without_spaces(line.as_bytes());
        numbers.clear();
        while let Ok((number, length)) = fast_float2::parse_partial::<f64, _>(rest) {
            numbers.push(number);
            rest = match (self, without_spaces(&rest[length..])) {
                _ if !number.is_finite() => return false,
                (_, []) => return true,
                (Self::Byte(byte), [first, next @ ..]) if *first == byte => without_spaces(next),
                (Self::Blanks, next) if next.len() < rest.len() - length => next,
                _ => return false,
            };
        }
        false
    }
}

fn without_spaces(mut bytes: &[u8]) -> &[u8] {
    while let [b' ', rest @ ..] = bytes {
        bytes = rest;
    }
    bytes
}

/// The fields of a line that stands alone, by the separator that gives the most numbers.
pub fn words(line: &str) -> Vec<Cow<'_, str>> {
    if !line.contains([',', ';', '|']) {
        return Separator::Blanks.split(line);
    }
    let merit = |fields: &Vec<Cow<str>>| {
        let numbers = fields.iter().filter(|field| number(field).is_some()).count();
        (numbers, if fields.is_empty() { usize::MAX } else { fields.len() })
    };
    Separator::ALL.into_iter().rev().map(|separator| separator.split(line)).max_by_key(merit).unwrap_or_default()
}

/// The numbers of a line that has nothing else.
pub fn numbers(line: &str) -> Option<Vec<f64>> {
    words(line).iter().map(|word| number(word)).collect()
}

/// Reads `1.5`, `1,5`, `1.5D-3` and the like. NaN and infinities count as numbers here.
pub fn number(field: &str) -> Option<f64> {
    field.parse().ok().or_else(|| {
        if field.ends_with(',') {
            return None;
        }
        let plain = |c| match c {
            ',' => '.',
            'd' | 'D' => 'e',
            '\u{2212}' => '-',
            c => c,
        };
        field.chars().map(plain).collect::<String>().parse().ok()
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_plain_line_reads_as_its_fields_do() {
        let pieces = ["1", "-2.5", ".5e-3", "e", "1e999", "nan", "+", ",", ";", " ", "\t", "#", "\"", "D2"];
        let (mut rng, mut numbers, mut plain) = (fastrand::Rng::with_seed(1), Vec::new(), 0);
        for _ in 0..50_000 {
            let line: String = (0..rng.usize(..6)).map(|_| pieces[rng.usize(..pieces.len())]).collect();
            for separator in Separator::ALL {
                if separator.read_plain(&line, &mut numbers) {
                    let fields: Option<Vec<f64>> = separator.split(&line).iter().map(|field| number(field)).collect();
                    assert_eq!(fields.as_ref(), Some(&numbers), "{line}");
                    plain += usize::from(numbers.len() > 1);
                }
            }
        }
        assert!(plain > 100);
    }

    #[test]
    fn numbers_are_read_as_written_or_not_at_all() {
        for (field, value) in
            [("1.5", 1.5), ("-1,5", -1.5), ("1.0D-3", 1e-3), ("+2", 2.0), ("\u{2212}2,5E1", -25.0), (".5", 0.5)]
        {
            assert_eq!(number(field), Some(value), "{field}");
        }
        for field in ["", "1,234.5", "1.234,5", "1,2,3", "1,", "1 000", "x", "1.5mm"] {
            assert_eq!(number(field), None, "{field}");
        }
    }
}
