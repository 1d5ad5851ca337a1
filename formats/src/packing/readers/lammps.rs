//! Dumps of LAMMPS and LIGGGHTS.

use std::path::Path;

use super::frames::{self, File, Line, count, words};
use crate::error::Result;
use crate::notice::Notice;
use crate::packing::spheres::{Spheres, not_cubic};

pub fn is_dump(text: &str) -> bool {
    frames::first_lines(text).iter().any(|line| item(line).is_some())
}

/// The words after `ITEM:`.
fn item(line: &Line) -> Option<Vec<String>> {
    let rest = line.1.split_at_checked(5).filter(|(start, _)| start.eq_ignore_ascii_case("item:"))?.1;
    Some(rest.split([' ', '\t', ',', ';']).filter(|word| !word.is_empty()).map(str::to_lowercase).collect())
}

pub fn read(path: &Path, text: &str, notices: &mut Vec<Notice>) -> Result<Spheres> {
    let file = File::new(path);
    let lines: Vec<Line> = frames::lines(text).collect();
    let sections: Vec<(Vec<String>, &[Line])> =
        lines.chunk_by(|_, next| item(next).is_none()).filter_map(|lines| Some((item(&lines[0])?, lines))).collect();
    let named =
        |name: &'static str| sections.iter().filter(move |(words, _)| words.first().is_some_and(|word| word == name));
    let last = |name: &'static str, title: &str| {
        let whole = named(name).count() >= named("timestep").count().max(named("number").count());
        named(name).next_back().filter(|_| whole).ok_or_else(|| {
            file.fault(
                &lines[lines.len() - 1],
                format!("the dump ends without `ITEM: {title}`"),
                "write the file again, whole",
            )
        })
    };
    let (_, amount) = last("number", "NUMBER OF ATOMS")?;
    let (flags, bounds) = last("box", "BOX BOUNDS")?;
    let (names, atoms) = last("atoms", "ATOMS")?;
    file.note_frames(named("atoms").count(), notices);
    let expected = amount
        .get(1)
        .and_then(count)
        .ok_or_else(|| file.fault(&amount[0], "no count follows", "give the number of spheres"))?;
    let rows = bounds[1..].iter().map(|line| file.numbers(line, &words(line.1))).collect::<Result<Vec<_>>>()?;
    if rows.len() != 3 || rows.iter().any(|row| !(2..=3).contains(&row.len())) {
        return Err(file.fault(
            &bounds[0],
            "three lines of a lower and an upper bound must follow",
            "dump an orthogonal box",
        ));
    }
    if rows.iter().any(|row| row.get(2).is_some_and(|&tilt| tilt != 0.0)) {
        return Err(not_cubic("is tilted", &file.place(&bounds[0])));
    }
    if flags.iter().any(|flag| flag.len() == 2 && flag.contains(['f', 's', 'm'])) {
        notices.push(Notice::warning(format!(
            "{}: the box is not periodic in every direction, but is taken to be",
            file.place(&bounds[0])
        )));
    }
    let names = &names[1..];
    let sides = [0, 1, 2].map(|axis| rows[axis][1] - rows[axis][0]);
    let find = |axis: &str| {
        ["", "u", "s", "su"].into_iter().find_map(|style| {
            Some((names.iter().position(|name| *name == [axis, style].concat())?, style.contains('s')))
        })
    };
    let [Some(x), Some(y), Some(z)] = ["x", "y", "z"].map(find) else {
        return Err(file.fault(
            &atoms[0],
            "no columns give the centres",
            "dump x y z, xs ys zs, xu yu zu or xsu ysu zsu",
        ));
    };
    let mut spheres = file.spheres(&atoms[0], names, [x.0, y.0, z.0], &atoms[1..], expected)?;
    for axis in (0..3).filter(|&axis| [x, y, z][axis].1) {
        spheres.iter_mut().for_each(|sphere| sphere.center[axis] = rows[axis][0] + sides[axis] * sphere.center[axis]);
    }
    Ok(Spheres { spheres, cell: Some((sides, file.place(&bounds[0]))) })
}
