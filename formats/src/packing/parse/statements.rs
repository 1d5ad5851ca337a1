//! Words that name numbers, as in `Lx = 2, Ly = 3` or `Domain Length (x,y,z): 1, 1, 1`.

use crate::text::fields::number;

/// Words that tell nothing of what is named. The units are those of the numbers before.
const FILLERS: [&str; 13] = ["the", "of", "is", "are", "in", "an", "with", "and", "m", "cm", "mm", "um", "nm"];

/// In characters. The rest of a line is not looked at.
const LONGEST_TITLE: usize = 2000;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Statement {
    /// The letters of each, in lower case.
    pub words: Vec<String>,
    /// NaN for what only starts like a number.
    pub values: Vec<f64>,
}

impl Statement {
    pub fn label(&self) -> String {
        self.telling_words().collect()
    }

    /// The first word of the label.
    pub fn first_word(&self) -> Option<&str> {
        self.telling_words().next()
    }

    fn telling_words(&self) -> impl Iterator<Item = &str> {
        self.words.iter().map(String::as_str).filter(|word| !FILLERS.contains(word))
    }
}

/// Each run of words with the numbers that follow it. Either may be missing at the line's ends.
pub fn statements(line: &str) -> Vec<Statement> {
    let line = without_remarks(line);
    let mut statements: Vec<Statement> = Vec::new();
    for token in line.split(|c: char| c.is_whitespace() || ":=;|×*#%\"'[](){}".contains(c)).flat_map(parts) {
        let value = value_of(token);
        let word: String = token.chars().filter(char::is_ascii_alphabetic).map(|c| c.to_ascii_lowercase()).collect();
        let follows_number = statements.last().is_some_and(|last| !last.values.is_empty());
        let is_times_sign = follows_number && (token == "by" || token == "x" && line.matches(" x ").nth(1).is_some());
        if value.is_none() && (word.is_empty() || is_times_sign) {
            continue;
        }
        if statements.is_empty() || value.is_none() && follows_number {
            statements.push(Statement::default());
        }
        let last = statements.len() - 1;
        match value {
            Some(value) => statements[last].values.push(value),
            None => statements[last].words.push(word),
        }
    }
    statements
}

/// A diameter that a number follows, such as a mean, is no column.
pub fn speaks_of_diameters(line: &str) -> bool {
    statements(line).iter().any(|it| it.values.is_empty() && it.words.iter().any(|word| word.starts_with("diam")))
}

/// Brackets that open with a letter hold a unit or a remark, and others hold values.
fn without_remarks(line: &str) -> String {
    let mut kept = String::new();
    let mut is_remark = false;
    let mut characters = line.chars().take(LONGEST_TITLE).peekable();
    while let Some(c) = characters.next() {
        match c {
            '(' | '[' => is_remark = characters.peek().is_some_and(|next| next.is_alphabetic()),
            ')' | ']' => is_remark = false,
            _ => {}
        }
        kept.push(if is_remark { ' ' } else { c });
    }
    kept
}

/// Splits `1,2,3` and `1x2x3`, but not `1,5`.
fn parts(token: &str) -> Vec<&str> {
    let token = token.trim_matches(',').trim_end_matches('.');
    if number(token).is_some() {
        vec![token]
    } else if token.split('x').all(|part| number(part).is_some()) {
        token.split('x').collect()
    } else {
        token.split(',').collect()
    }
}

fn value_of(token: &str) -> Option<f64> {
    let is_numeric = token.starts_with(|c: char| c.is_ascii_digit()) && !token.eq_ignore_ascii_case("3d");
    number(token).or(is_numeric.then_some(f64::NAN))
}
