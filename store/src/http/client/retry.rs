//! Whether a request that has failed is tried again, and when.

use std::time::{Duration, SystemTime};

use ureq::http::header::{DATE, RETRY_AFTER};
use ureq::http::response::Parts;
use ureq::http::{HeaderMap, StatusCode};

/// Of a request that fails. Those that a busy server turns away do not count.
const ATTEMPTS: u32 = 3;

/// The least pause doubles each time, from the first to the longest.
const FIRST_PAUSE: Duration = Duration::from_millis(250);
const LONGEST_PAUSE: Duration = Duration::from_secs(8);

/// What a failed attempt tells of the next.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Outlook {
    Hopeless,
    MayPass,
    /// The server asks for a pause of at least this.
    Busy(Duration),
}

impl Outlook {
    pub fn of(answer: &Parts) -> Self {
        let is_limited = answer.status == StatusCode::TOO_MANY_REQUESTS;
        match pause_asked_for(&answer.headers) {
            _ if !is_limited && !answer.status.is_server_error() => Self::Hopeless,
            Some(pause) => Self::Busy(pause),
            None if is_limited => Self::Busy(Duration::ZERO),
            None => Self::MayPass,
        }
    }
}

/// `Retry-After` has seconds or a date. A date is by the server's clock, which need not be ours.
fn pause_asked_for(headers: &HeaderMap) -> Option<Duration> {
    let text = |name| headers.get(name)?.to_str().ok().map(str::trim);
    let date = |name| httpdate::parse_http_date(text(name)?).ok();
    if let Ok(seconds) = text(RETRY_AFTER)?.parse() {
        return Some(Duration::from_secs(seconds));
    }
    let now = date(DATE).unwrap_or_else(SystemTime::now);
    Some(date(RETRY_AFTER)?.duration_since(now).unwrap_or_default())
}

/// The account of one request's attempts.
pub struct Retries {
    failures: u32,
    least_pause: Duration,
    /// What is left of the time for pauses.
    allowance: Duration,
}

impl Retries {
    pub fn within(allowance: Duration) -> Self {
        Self { failures: 0, least_pause: FIRST_PAUSE, allowance }
    }

    /// `None` if it is time to give up. That beats asking sooner than the server allows.
    pub fn next_pause(&mut self, outlook: Outlook) -> Option<Duration> {
        self.failures += u32::from(outlook == Outlook::MayPass);
        let pause = match outlook {
            Outlook::Busy(asked) => asked.max(self.least_pause),
            Outlook::MayPass if self.failures < ATTEMPTS => self.least_pause,
            _ => return None,
        };
        self.least_pause = LONGEST_PAUSE.min(2 * self.least_pause);
        self.allowance = self.allowance.checked_sub(pause)?;
        Some(pause)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn outlook(status: u16, headers: &[(&str, &str)]) -> Outlook {
        let start = ureq::http::Response::builder().status(status);
        let answer = headers.iter().fold(start, |answer, &(name, value)| answer.header(name, value));
        Outlook::of(&answer.body(()).unwrap().into_parts().0)
    }

    #[test]
    fn a_pause_is_read_as_seconds_or_as_a_date_by_the_servers_clock() {
        let busy = |seconds| Outlook::Busy(Duration::from_secs(seconds));
        let later = ("retry-after", "Sun, 06 Nov 1994 08:50:07 GMT");
        assert_eq!(outlook(429, &[("retry-after", "7")]), busy(7));
        assert_eq!(outlook(503, &[later, ("date", "Sun, 06 Nov 1994 08:49:37 GMT")]), busy(30));
        assert_eq!(outlook(429, &[later]), busy(0));
        assert_eq!(outlook(429, &[("retry-after", "soon")]), busy(0));
        assert_eq!(outlook(503, &[]), Outlook::MayPass);
        assert_eq!(outlook(403, &[("retry-after", "7")]), Outlook::Hopeless);
    }

    #[test]
    fn pauses_grow_are_never_shorter_than_asked_and_end_with_the_allowance() {
        let pauses = |outlook| {
            let mut retries = Retries::within(Duration::from_secs(30));
            std::iter::from_fn(|| retries.next_pause(outlook)).map(|pause| pause.as_secs_f64()).collect::<Vec<_>>()
        };
        assert_eq!(pauses(Outlook::MayPass), [0.25, 0.5]);
        assert_eq!(pauses(Outlook::Busy(Duration::ZERO)), [0.25, 0.5, 1.0, 2.0, 4.0, 8.0, 8.0]);
        assert_eq!(pauses(Outlook::Busy(Duration::from_secs(12))), [12.0, 12.0]);
        assert!(pauses(Outlook::Busy(Duration::MAX)).is_empty() && pauses(Outlook::Hopeless).is_empty());
    }
}
