//! Options that a command accepts, but that play no part in it.

use peristokes_formats::Notice;

use super::{Cli, Command};

impl Cli {
    pub fn notices_of_unused(&self) -> impl Iterator<Item = Notice> {
        let only_writes_text =
            matches!(self.command, Command::Pack(_) | Command::Example { .. } | Command::Completions { .. });
        let of_text = [
            ("--json", self.common.json),
            ("--verbose", self.common.verbose),
            ("--store", !self.common.store.is_empty()),
        ];
        let unused = of_text.into_iter().filter(move |&(_, is_given)| is_given && only_writes_text);
        let of_sum = match &self.command {
            Command::Sum(args) if args.periodic.axes() == 0 && args.cell.is_given() => {
                Some(format!("{} plays no part in free space", args.cell.option()))
            }
            _ => None,
        };
        unused.map(|(option, _)| format!("{option} plays no part in this command")).chain(of_sum).map(Notice::new)
    }
}
