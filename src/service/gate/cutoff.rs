//! When a call must end. tonic holds a caller's deadline only until the first reply; this holds it to the last.

use std::time::Duration;

use http::HeaderMap;
use tokio::time::Instant;
use tokio_util::sync::CancellationToken;
use tonic::Status;

use crate::reason::Reason;
use crate::service::status;

/// The caller's deadline, the operator's limit on a plan or the server's stop, whichever comes first.
#[derive(Clone, Default)]
pub struct Cutoff {
    deadline: Option<Instant>,
    /// The operator's limit, if that has set the deadline.
    plan_time: Option<Duration>,
    stop: CancellationToken,
}

impl Cutoff {
    pub(super) fn new(headers: &HeaderMap, plan_time: Option<Duration>, stop: CancellationToken) -> Self {
        let timeout = headers.get("grpc-timeout").and_then(|value| parse_timeout(value.to_str().ok()?));
        let plan_time = plan_time.filter(|&limit| timeout.is_none_or(|timeout| limit < timeout));
        let deadline = plan_time.or(timeout).and_then(|timeout| Instant::now().checked_add(timeout));
        Self { deadline, plan_time, stop }
    }

    /// Waits for it, and gives the status with which the call then ends.
    pub async fn reached(&self) -> Status {
        let deadline = async {
            match self.deadline {
                Some(deadline) => tokio::time::sleep_until(deadline).await,
                None => std::future::pending().await,
            }
        };
        match (self.stop.run_until_cancelled(deadline).await, self.plan_time) {
            (None, _) => status::error(Reason::Stopping, "this replica is stopping; repeat the call"),
            (_, None) => status::error(Reason::DeadlinePassed, "the caller's deadline has passed"),
            (_, Some(limit)) => {
                let message = format!(
                    "the plan was not made and read within this replica's limit of {} s; give a shorter horizon, less \
                     effort or fewer robots and stops, or raise --max-plan-seconds",
                    limit.as_secs()
                );
                status::error(Reason::PlanTookTooLong, message)
            }
        }
    }
}

/// Up to eight digits, and a letter for the unit.
fn parse_timeout(text: &str) -> Option<Duration> {
    let (digits, unit) = text.split_at_checked(text.len().checked_sub(1)?)?;
    let unit = match unit {
        "H" => Duration::from_secs(3600),
        "M" => Duration::from_secs(60),
        "S" => Duration::from_secs(1),
        "m" => Duration::from_millis(1),
        "u" => Duration::from_micros(1),
        "n" => Duration::from_nanos(1),
        _ => return None,
    };
    unit.checked_mul(digits.parse().ok()?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn timeouts_are_read_in_every_unit() {
        for text in ["1H", "60M", "3600S", "3600000m"] {
            assert_eq!(parse_timeout(text), Some(Duration::from_secs(3600)), "{text}");
        }
        assert_eq!(parse_timeout("5u"), parse_timeout("5000n"));
        for text in ["", "S", "5", "5s", "-5S", "5é", "99999999999999999999H"] {
            assert_eq!(parse_timeout(text), None, "{text}");
        }
    }
}
