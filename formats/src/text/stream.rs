//! A table of any length, some rows at a time.

use std::path::Path;

use super::table::{Habits, SAMPLE_LINES, Table, content};
use super::{POINTS_LIMIT, Pieces, too_large, within_memory};
use crate::error::Result;
use crate::source::Source;

/// About the text of one batch of rows.
const BATCH_BYTES: usize = 1 << 20;

pub struct RowStream {
    /// The file's start, which tells its layout and has the first batch.
    pub table: Table,
    text: Text,
    habits: Habits,
    /// `None` before the first batch.
    lines_read: Option<usize>,
}

struct Text {
    pieces: Pieces,
    bytes_read: u64,
    limit: u64,
}

impl Text {
    /// Some whole lines, or none at the end.
    fn next_batch(&mut self) -> Result<String> {
        let mut batch = String::with_capacity(2 * BATCH_BYTES);
        while batch.len() < BATCH_BYTES {
            let Some(piece) = self.pieces.next()? else { break };
            self.bytes_read += piece.len() as u64;
            if self.bytes_read > self.limit {
                return Err(too_large(&self.pieces.source.path, self.limit));
            }
            batch.push_str(&piece);
        }
        self.pieces.source.refuse_if_cut()?;
        Ok(batch)
    }
}

/// As [`str::lines`] for a text without carriage returns, and several times faster.
fn lines_of(text: &str) -> impl Iterator<Item = &str> {
    let unended = (!text.is_empty() && !text.ends_with('\n')).then_some(text.len());
    let ends = memchr::memchr_iter(b'\n', text.as_bytes()).chain(unended);
    ends.scan(0, |start, end| Some(&text[std::mem::replace(start, end + 1)..end]))
}

impl RowStream {
    /// So many processes will hold its rows between them.
    pub fn open(path: &Path, holders: usize) -> Result<Self> {
        let (source, of_one) = (Source::open(path)?, within_memory(POINTS_LIMIT));
        let limit = POINTS_LIMIT.min(of_one.saturating_mul(holders as u64));
        if source.stored_length() > limit {
            return Err(too_large(path, limit));
        }
        let mut text = Text { pieces: Pieces::new(source, of_one)?, bytes_read: 0, limit };
        let (mut start, mut live_lines) = (String::new(), 0);
        while live_lines < SAMPLE_LINES {
            let batch = text.next_batch()?;
            if batch.is_empty() {
                break;
            }
            live_lines += batch.lines().filter(|line| !content(line).0.trim().is_empty()).take(SAMPLE_LINES).count();
            start.push_str(&batch);
        }
        Ok(Self { table: Table::new(path, start, 0)?, text, habits: Habits::default(), lines_read: None })
    }

    /// As [`Table::for_each_row_of`], for the next batch. Returns whether there was one.
    pub fn for_next_rows(
        &mut self,
        names: &[String],
        columns: &[usize],
        row: impl FnMut(usize, &[f64]) -> Result<()>,
    ) -> Result<bool> {
        let Self { table, text, habits, lines_read } = self;
        let Some(before) = *lines_read else {
            *lines_read = Some(table.titles().count() + table.body().count());
            return table.for_each_row_of(table.body(), habits, names, columns, row).map(|()| true);
        };
        let batch = text.next_batch()?;
        *lines_read = Some(before + lines_of(&batch).count());
        table
            .for_each_row_of((before + 1..).zip(lines_of(&batch)), habits, names, columns, row)
            .map(|()| !batch.is_empty())
    }
}
