//! Picks one frame from a text of any length. Only it and the one before are held, and only it is parsed.

use std::path::Path;

use super::frame::{Frame, Line};
use crate::error::{Error, Result};
use crate::notice::Notice;
use crate::place::MOST_BODIES;
use crate::source::Source;
use crate::text::fields::number;
use crate::text::{self, FRAME_LIMIT, Pieces};

/// Room for each sphere's row, its velocity and its bonds.
const MOST_LINES: usize = 8 * MOST_BODIES;

/// Some thousand times the widest row of a DEM code.
const LONGEST_LINE: u64 = 1 << 20;

/// How many frames a format's files hold.
#[derive(Clone, Copy)]
pub enum Frames {
    One,
    /// Any, which only its reader can tell apart.
    Unmarked,
    Marked(Framing),
}

/// How a format's frames follow each other.
#[derive(Clone, Copy)]
pub struct Framing {
    /// Whether a line opens the next frame, after these lines of the current one.
    pub starts: fn(&Frame, Line) -> bool,
    /// The lines that a frame says it has. `None` if it ends before it tells.
    pub length: fn(&Frame) -> Option<usize>,
}

/// The frame `wanted`, or else the last whole one.
pub fn pick(source: Source, frames: Frames, wanted: Option<usize>, notices: &mut Vec<Notice>) -> Result<Frame> {
    let mut pieces = Pieces::new(source, LONGEST_LINE)?;
    let framing = if let Frames::Marked(framing) = frames { Some(framing) } else { None };
    let Scan { mut last, before, count } = scan(&mut pieces, framing, wanted)?;
    let source = &pieces.source;
    let Some(framing) = framing else {
        source.refuse_if_cut()?;
        let wanted = wanted.filter(|_| matches!(frames, Frames::One));
        return choose(&source.path, [1, 1], wanted, notices).map(|_| last);
    };
    let ending = ending(&mut last, before.as_ref(), framing, source.is_cut);
    let counts = match ending {
        Ending::WithinNext => [count, count + 1],
        Ending::WithinLast => [count - 1, count],
        Ending::Whole | Ending::WithoutLineEnd => [count, count],
    };
    // A frame that is cut off is left to its reader, which tells what is missing.
    if wanted == Some(count) || counts[0] == 0 {
        return if last.ends_within_a_line() && ending == Ending::WithinLast { Err(cut_off(&last)) } else { Ok(last) };
    }
    let chosen = choose(&source.path, counts, wanted, notices)?;
    if ending == Ending::WithoutLineEnd && count > 1 {
        let file = source.path.display();
        notices.push(Notice::warning(format!("the last line of {file} has no end; if it is cut off, pass --frame")));
    }
    Ok(before.filter(|_| chosen < count).unwrap_or(last))
}

/// The number of the frame to use, in a file with so many whole frames and so many begun.
pub fn choose(
    path: &Path,
    [whole, begun]: [usize; 2],
    wanted: Option<usize>,
    notices: &mut Vec<Notice>,
) -> Result<usize> {
    let file = path.display();
    match wanted {
        Some(wanted) if wanted <= whole => return Ok(wanted),
        Some(wanted) => {
            return Err(Error::invalid(format!("{file} has no frame {wanted}: its last whole frame is {whole}"))
                .help("give a lower --frame, or none for the last"));
        }
        None if begun > whole => {
            notices.push(Notice::warning(format!("{file} is cut off after frame {whole}; using that frame")));
        }
        None if whole > 1 => notices.push(Notice::new(format!("{file} has {whole} frames; using the last"))),
        None => {}
    }
    Ok(whole)
}

struct Scan {
    last: Frame,
    before: Option<Frame>,
    /// The number of `last`.
    count: usize,
}

/// Reads to the end of the frame `wanted`, or of the file.
fn scan(pieces: &mut Pieces, framing: Option<Framing>, wanted: Option<usize>) -> Result<Scan> {
    let file = pieces.source.path.clone();
    let limit = text::within_memory(FRAME_LIMIT);
    let mut scan = Scan { last: Frame::new(&file, 1), before: None, count: 1 };
    let mut number = 0;
    while let Some(piece) = pieces.next()? {
        for text in piece.split_inclusive('\n') {
            number += 1;
            let line = Line { number, text: text.trim() };
            let is_live = line.is_live();
            // A line that is cut short may look like anything.
            let starts = is_live
                && framing.map_or(scan.last.is_empty(), |it| text.ends_with('\n') && (it.starts)(&scan.last, line));
            if starts && !scan.last.is_empty() {
                if wanted == Some(scan.count) {
                    return Ok(scan);
                }
                scan.before = Some(std::mem::replace(&mut scan.last, Frame::new(&file, number)));
                scan.count += 1;
            }
            // What stands before the first frame is a title.
            scan.last.push(number, text, starts || is_live && !scan.last.is_empty());
        }
        if scan.last.text.len() as u64 > limit {
            return Err(text::too_large(&file, limit));
        }
        if number > scan.last.start + MOST_LINES {
            let message = format!("a frame of {} has more than the limit of {MOST_LINES} lines", file.display());
            return Err(Error::too_large(message).help("take a smaller sample"));
        }
    }
    Ok(scan)
}

/// Where a file ends.
#[derive(Clone, Copy, PartialEq)]
enum Ending {
    Whole,
    /// All values are there, but the last may have lost digits.
    WithoutLineEnd,
    WithinLast,
    /// In the first line of a further frame.
    WithinNext,
}

/// Takes the start of any further frame off `last`.
fn ending(last: &mut Frame, before: Option<&Frame>, framing: Framing, is_stream_cut: bool) -> Ending {
    let Some(length) = (framing.length)(last).filter(|&length| length <= last.len()) else {
        return Ending::WithinLast;
    };
    if !last.ends_within_a_line() {
        return if is_stream_cut { Ending::WithinNext } else { Ending::Whole };
    }
    // A whole row too many is a fault of the frame.
    if last.len() == length + 1 && (before.is_some() || is_last_row_unlike_others(last)) {
        last.pop();
        return Ending::WithinNext;
    }
    let is_cut = |before| is_last_row_unlike_others(last) || has_lost_digits(last, before);
    if is_stream_cut || before.is_some_and(is_cut) { Ending::WithinLast } else { Ending::WithoutLineEnd }
}

fn is_last_row_unlike_others(frame: &Frame) -> bool {
    let mut kinds = frame.lines().rev().map(|line| line.words().iter().map(|word| number(word).is_some()).collect());
    let (last, other): (Option<Vec<bool>>, _) = (kinds.next(), kinds.next());
    last != other
}

/// Whether the last value is only the start of one that ends a row of the frame before, as a radius would.
fn has_lost_digits(last: &Frame, before: &Frame) -> bool {
    let Some(value) = last.lines().next_back().and_then(|line| line.words().pop()) else { return false };
    let width = last.lines().next_back().map(|line| line.words().len());
    let rows = before.lines().map(Line::words).filter(|words| Some(words.len()) == width);
    let alike: Vec<_> = rows.filter_map(|mut words| words.pop()).filter(|other| other.starts_with(&*value)).collect();
    !alike.is_empty() && !alike.contains(&value)
}

fn cut_off(frame: &Frame) -> Error {
    frame.ends_without("all of its spheres")
}
