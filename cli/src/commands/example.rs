//! `peristokes example`.

use std::path::Path;

use crate::failure::{Failure, Result};
use crate::output;

const STARTER: &str = include_str!("starter.toml");

pub fn run(path: Option<&Path>) -> Result<()> {
    match path {
        None => output::print(|out| out.write_all(STARTER.as_bytes())),
        Some(path) if path.is_file() => {
            Err(Failure::input(format!("{} exists already", path.display())).help("choose another name, or remove it"))
        }
        Some(path) => output::check_writable(path)
            .and_then(|()| output::write_file(path, |out| out.write_all(STARTER.as_bytes()))),
    }
}
