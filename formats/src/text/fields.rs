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
