//! LAMMPS dumps and extended XYZ: frames that each declare their count, cell and columns.

use std::path::Path;
use std::sync::Arc;

use peristokes_kernels::internal::vector::{Vec3, largest};

use super::{CUBIC, Packing, SIZES, Sphere, check_count, not_cubic};
use crate::failure::{Failure, Result};
use crate::input::Place;
use crate::input::fields::{Separator, number};
use crate::output::log;

/// A line's number, and its text.
type Line<'a> = (usize, &'a str);

/// `None` if the text has neither format.
pub fn read(path: &Path, text: &str) -> Option<Result<Packing>> {
    let file = File(path.into());
    let lines =
        || (1..).zip(text.lines().map(str::trim)).filter(|(_, line)| !line.starts_with('#') && !words(line).is_empty());
    let start: Vec<Line> = lines().take(20).collect();
    if start.iter().any(|line| item(line).is_some()) {
        return Some(file.lammps(&lines().collect::<Vec<_>>()));
    }
    let declares = |line: &Line| attribute(line.1, "properties").or(attribute(line.1, "lattice")).is_some();
    let has_species = start.iter().take(3).skip(1).any(|line| matches!(&words(line.1)[..], [first, rest @ ..] if number(first).is_none() && rest.len() >= 3 && rest.iter().all(|word| number(word).is_some())));
    let first = start
        .windows(2)
        .position(|pair| count(&pair[0]).is_some() && declares(&pair[1]))
        .or((has_species && count(&start[0]).is_some()).then_some(0))?;
    Some(file.extended_xyz(&lines().skip(first).collect::<Vec<_>>()))
}

/// The fields of a line, by the separator that gives the most numbers.
fn words(line: &str) -> Vec<String> {
    let splits = Separator::ALL.map(|separator| separator.split(line));
    let best = splits.into_iter().rev().max_by_key(|fields| {
        (
            fields.iter().filter(|field| number(field).is_some()).count(),
            if fields.is_empty() { usize::MAX } else { fields.len() },
        )
    });
    best.unwrap_or_default().into_iter().map(|field| field.to_lowercase()).collect()
}

fn count(line: &Line) -> Option<usize> {
    if let [only] = &words(line.1)[..] { only.parse().ok() } else { None }
}

/// The words after `ITEM:`.
fn item(line: &Line) -> Option<Vec<String>> {
    let rest = line.1.split_at_checked(5).filter(|(start, _)| start.eq_ignore_ascii_case("item:"))?.1;
    Some(rest.split([' ', '\t', ',', ';']).filter(|word| !word.is_empty()).map(str::to_lowercase).collect())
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

struct File(Arc<Path>);

impl File {
    fn place(&self, line: &Line) -> Place {
        Place { file: Arc::clone(&self.0), line: line.0 }
    }

    fn fault(&self, line: &Line, message: impl std::fmt::Display, cure: &str) -> Failure {
        Failure::input(message).at(self.place(line)).help(cure)
    }

    fn note_frames(&self, frames: usize) {
        if frames > 1 {
            log::notice(format_args!("{} has {frames} frames; using the last", self.0.display()));
        }
    }

    fn numbers(&self, line: &Line, fields: &[String]) -> Result<Vec<f64>> {
        let read = |field: &String| {
            number(field)
                .filter(|value| value.is_finite())
                .ok_or_else(|| self.fault(line, format!("`{field:.40}` is not a finite number"), "correct the value"))
        };
        fields.iter().map(read).collect()
    }

    /// The spheres in `rows`, whose columns `header` has named.
    fn spheres(
        &self,
        header: &Line,
        names: &[String],
        position: [usize; 3],
        rows: &[Line],
        expected: usize,
    ) -> Result<Vec<Sphere>> {
        check_count(&self.0, expected)?;
        let size =
            SIZES.into_iter().find_map(|(size, factor)| Some((names.iter().position(|name| name == size)?, factor)));
        let (size, factor) = size.ok_or_else(|| {
            self.fault(
                header,
                "no column gives the spheres' size",
                "write the file with a column `radius` or `diameter`",
            )
        })?;
        if rows.len() != expected {
            return Err(self.fault(
                header,
                format!("{expected} spheres are announced, but {} follow", rows.len()),
                "write the file again, whole",
            ));
        }
        let sphere = |line: &Line| {
            let fields = words(line.1);
            if fields.len() != names.len() {
                return Err(self.fault(
                    line,
                    format!("there are {} values where {} are expected", fields.len(), names.len()),
                    "give a value for each column",
                ));
            }
            let row = self
                .numbers(line, &[position[0], position[1], position[2], size].map(|column| fields[column].clone()))?;
            Ok(Sphere { center: [row[0], row[1], row[2]], radius: factor * row[3], place: self.place(line) })
        };
        rows.iter().map(sphere).collect()
    }

    fn lammps(&self, lines: &[Line]) -> Result<Packing> {
        let sections: Vec<(Vec<String>, &[Line])> = lines
            .chunk_by(|_, next| item(next).is_none())
            .filter_map(|lines| Some((item(&lines[0])?, lines)))
            .collect();
        let named = |name: &'static str| {
            sections.iter().filter(move |(words, _)| words.first().is_some_and(|word| word == name))
        };
        let last = |name: &'static str, title: &str| {
            let whole = named(name).count() >= named("timestep").count().max(named("number").count());
            named(name).next_back().filter(|_| whole).ok_or_else(|| {
                self.fault(
                    &lines[lines.len() - 1],
                    format!("the dump ends without `ITEM: {title}`"),
                    "write the file again, whole",
                )
            })
        };
        let ((_, amount), (flags, bounds), (names, atoms)) =
            (last("number", "NUMBER OF ATOMS")?, last("box", "BOX BOUNDS")?, last("atoms", "ATOMS")?);
        self.note_frames(named("atoms").count());
        let expected = amount
            .get(1)
            .and_then(count)
            .ok_or_else(|| self.fault(&amount[0], "no count follows", "give the number of spheres"))?;
        let rows = bounds[1..].iter().map(|line| self.numbers(line, &words(line.1))).collect::<Result<Vec<_>>>()?;
        if rows.len() != 3 || rows.iter().any(|row| !(2..=3).contains(&row.len())) {
            return Err(self.fault(
                &bounds[0],
                "three lines of a lower and an upper bound must follow",
                "dump an orthogonal box",
            ));
        }
        if rows.iter().any(|row| row.get(2).is_some_and(|&tilt| tilt != 0.0)) {
            return Err(not_cubic("is tilted", &self.place(&bounds[0])));
        }
        if flags.iter().any(|flag| flag.len() == 2 && flag.contains(['f', 's', 'm'])) {
            log::warning(format_args!(
                "{}: the box is not periodic in every direction, but is taken to be",
                self.place(&bounds[0])
            ));
        }
        let (names, sides) = (&names[1..], [0, 1, 2].map(|axis| rows[axis][1] - rows[axis][0]));
        let find = |axis: &str| {
            ["", "u", "s", "su"].into_iter().find_map(|style| {
                Some((names.iter().position(|name| *name == [axis, style].concat())?, style.contains('s')))
            })
        };
        let [Some(x), Some(y), Some(z)] = ["x", "y", "z"].map(find) else {
            return Err(self.fault(
                &atoms[0],
                "no columns give the centres",
                "dump x y z, xs ys zs, xu yu zu or xsu ysu zsu",
            ));
        };
        let mut spheres = self.spheres(&atoms[0], names, [x.0, y.0, z.0], &atoms[1..], expected)?;
        for axis in (0..3).filter(|&axis| [x, y, z][axis].1) {
            spheres
                .iter_mut()
                .for_each(|sphere| sphere.center[axis] = rows[axis][0] + sides[axis] * sphere.center[axis]);
        }
        Ok(Packing { spheres, cell: Some((sides, self.place(&bounds[0]))) })
    }

    fn extended_xyz(&self, lines: &[Line]) -> Result<Packing> {
        let starts: Vec<usize> = (0..lines.len()).filter(|&index| count(&lines[index]).is_some()).collect();
        self.note_frames(starts.len());
        let frame = &lines[starts[starts.len() - 1]..];
        let expected = count(&frame[0]).unwrap_or(0);
        // An empty comment line has been dropped.
        let has_comment = frame.get(1).is_some_and(|line| line.1.contains('=') || frame.len() - 1 > expected);
        let (comment, rows) = (&frame[usize::from(has_comment)], &frame[1 + usize::from(has_comment)..]);
        let properties = attribute(comment.1, "properties").unwrap_or_else(|| {
            let has_fifth = rows.first().is_some_and(|row| words(row.1).len() > 4);
            has_fifth.then(|| {
                log::notice(format_args!("{} names no columns; taking the fifth as the radius", self.0.display()))
            });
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
            .ok_or_else(|| self.fault(comment, "`Properties` gives no centres", "declare `pos:R:3` among them"))?;
        let cell = attribute(comment.1, "lattice").map(|lattice| self.lattice(comment, &lattice)).transpose()?;
        let spheres = self.spheres(comment, &names, [first, first + 1, first + 2], rows, expected)?;
        Ok(Packing { spheres, cell: cell.map(|sides| (sides, self.place(comment))) })
    }

    fn lattice(&self, line: &Line, lattice: &str) -> Result<Vec3> {
        let entries: [f64; 9] = self
            .numbers(line, &words(lattice))?
            .try_into()
            .map_err(|_| self.fault(line, "`Lattice` must have nine numbers", "give the cell's three vectors"))?;
        match largest((0..9).filter(|index| index % 4 != 0).map(|index| entries[index])) <= CUBIC * entries[0].abs() {
            true => Ok([entries[0], entries[4], entries[8]]),
            false => Err(not_cubic("is tilted", &self.place(line))),
        }
    }
}
