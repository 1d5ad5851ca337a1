//! Notices and warnings, on standard error.

use std::fmt::Display;
use std::io::Write;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicBool, Ordering};

use indicatif::MultiProgress;
use peristokes_formats::Notice;

static IS_SILENT: AtomicBool = AtomicBool::new(false);

/// The progress bars, above which all lines go.
pub static BARS: LazyLock<MultiProgress> = LazyLock::new(MultiProgress::new);

/// For every rank but the first.
pub fn silence() {
    IS_SILENT.store(true, Ordering::Relaxed);
}

pub fn is_silent() -> bool {
    IS_SILENT.load(Ordering::Relaxed)
}

pub fn line(text: impl Display) {
    if !is_silent() {
        BARS.suspend(|| always(text));
    }
}

/// A closed standard error must not end a run.
pub fn always(text: impl Display) {
    let _ = std::io::stderr().write_all(format!("{text}\n").as_bytes());
}

pub fn notice(notice: Notice) {
    line(format_args!("{}: {notice}", if notice.is_warning { "warning" } else { "notice" }));
}

pub fn warning(text: impl Display) {
    notice(Notice::warning(text));
}
