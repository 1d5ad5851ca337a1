//! `peristokes example`.

use std::path::Path;

use peristokes_formats::internal::{check_writable, replaced_file, write_file};

use crate::failure::{Failure, Result};
use crate::stdout::print;

const STARTER: &str = include_str!("starter.toml");

pub fn run(path: Option<&Path>) -> Result<()> {
    let Some(path) = path else { return print(|out| out.write_all(STARTER.as_bytes())) };
    if replaced_file(path).is_some() {
        return Err(
            Failure::input(format!("{} exists already", path.display())).help("choose another name, or remove it")
        );
    }
    check_writable(path)?;
    Ok(write_file(path, |out| out.write_all(STARTER.as_bytes()))?)
}
