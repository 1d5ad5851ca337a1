//! Extended XYZ: a count, a comment line with the cell and the columns, and a row for each sphere.

use std::path::Path;

use peristokes_kernels::internal::vector::{Vec3, largest};

use super::frames::{self, File, Line, count, words};
use crate::error::Result;
use crate::notice::Notice;
use crate::packing::spheres::{CUBIC, Spheres, not_cubic};
use crate::text::fields::number;

/// How many of [`frames::lines`] stand before the first frame, if the text has this format.
pub fn first_frame(text: &str) -> Option<usize> {
    let start = frames::first_lines(text);
    let declares = |line: &Line| attribute(line.1, "properties").or(attribute(line.1, "lattice")).is_some();
    let declared = start.windows(2).position(|pair| count(&pair[0]).is_some() && declares(&pair[1]));
    let is_plain = start.iter().take(3).skip(1).any(is_row_with_species) && count(&start[0]).is_some();
    declared.or(is_plain.then_some(0))
}

/// A name, and at least three numbers.
fn is_row_with_species(line: &Line) -> bool {
    match &words(line.1)[..] {
        [first, rest @ ..] => {
            number(first).is_none() && rest.len() >= 3 && rest.iter().all(|word| number(word).is_some())
        }
        [] => false,
    }
}

/// The value of `key="…"` or `key=…`, in lower case.
fn attribute(line: &str, key: &str) -> Option<String> {
    let line = format!(" {}", line.to_lowercase().replace('\t', " "));
    let value =
        line.split(&format!(" {key}")).skip(1).find_map(|rest| rest.trim_start().strip_prefix('='))?.trim_start();
    value
        .strip_prefix(['"', '\''])
        .map_or(value.split(' ').next(), |quoted| quoted.split(['"', '\'']).next())
        .map(str::to_owned)
}

/// `first` is what [`first_frame`] found.
pub fn read(path: &Path, text: &str, first: usize, notices: &mut Vec<Notice>) -> Result<Spheres> {
    let file = File::new(path);
    let lines: Vec<Line> = frames::lines(text).skip(first).collect();
    let starts: Vec<usize> = (0..lines.len()).filter(|&index| count(&lines[index]).is_some()).collect();
    file.note_frames(starts.len(), notices);
    let frame = &lines[starts[starts.len() - 1]..];
    let expected = count(&frame[0]).unwrap_or(0);
    // An empty comment line has been dropped.
    let has_comment = frame.get(1).is_some_and(|line| line.1.contains('=') || frame.len() - 1 > expected);
    let comment = &frame[usize::from(has_comment)];
    let rows = &frame[1 + usize::from(has_comment)..];
    let properties = attribute(comment.1, "properties").unwrap_or_else(|| {
        let has_fifth = rows.first().is_some_and(|row| words(row.1).len() > 4);
        if has_fifth {
            notices.push(Notice::new(format!("{} names no columns; taking the fifth as the radius", path.display())));
        }
        ["species:s:1:pos:r:3", if has_fifth { ":radius:r:1" } else { "" }].concat()
    });
    let parts: Vec<&str> = properties.split(':').collect();
    let repeated =
        |part: &[&str]| Some(vec![part[0].to_owned(); part.get(2)?.parse().ok().filter(|&width| width < 100)?]);
    let names = parts.chunks(3).map(repeated).collect::<Option<Vec<_>>>().unwrap_or_default().concat();
    let is_position =
        |three: &[String]| three.iter().all(|name| ["pos", "position", "positions"].contains(&name.as_str()));
    let first = names
        .windows(3)
        .position(is_position)
        .ok_or_else(|| file.fault(comment, "`Properties` gives no centres", "declare `pos:R:3` among them"))?;
    let cell = attribute(comment.1, "lattice").map(|lattice| sides(&file, comment, &lattice)).transpose()?;
    let spheres = file.spheres(comment, &names, [first, first + 1, first + 2], rows, expected)?;
    Ok(Spheres { spheres, cell: cell.map(|sides| (sides, file.place(comment))) })
}

fn sides(file: &File, line: &Line, lattice: &str) -> Result<Vec3> {
    let entries: [f64; 9] = file
        .numbers(line, &words(lattice))?
        .try_into()
        .map_err(|_| file.fault(line, "`Lattice` must have nine numbers", "give the cell's three vectors"))?;
    match largest((0..9).filter(|index| index % 4 != 0).map(|index| entries[index])) <= CUBIC * entries[0].abs() {
        true => Ok([entries[0], entries[4], entries[8]]),
        false => Err(not_cubic("is tilted", &file.place(line))),
    }
}
