//! Lines that give a value a name, in titles and in files beside a packing.

use crate::text::fields::number;

/// A line such as `Domain Length (x,y,z): 1, 1, 1`: the letters of its label in lower case, and the
/// numbers that follow.
pub fn labelled(line: &str) -> Option<(String, Vec<f64>)> {
    let (label, rest) = line.split_once([':', '='])?;
    let label =
        label.split(['(', '[']).next()?.chars().filter(char::is_ascii_alphabetic).collect::<String>().to_lowercase();
    let words = rest.split(|c: char| c.is_whitespace() || ";x×\"[]()".contains(c)).map(|word| word.trim_matches(','));
    let parts = words.flat_map(|word| if number(word).is_some() { vec![word] } else { word.split(',').collect() });
    Some((label, parts.filter(|part| !part.is_empty()).map_while(number).collect()))
}
