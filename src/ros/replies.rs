//! Sends service replies on a thread of their own: DDS waits for a client that it has not yet fully discovered.

use std::collections::VecDeque;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use r2r::{ServiceRequest, WrappedServiceTypeSupport};

/// A try waits a tenth of a second for the client, and r2r takes no message meanwhile. So after one that failed, no
/// reply is tried again for this long.
const PAUSE: Duration = Duration::from_millis(300);
/// After this, the client is taken to be gone.
const PATIENCE: Duration = Duration::from_secs(3);

/// One try, which says whether there is no more to do.
type Reply = Box<dyn FnMut() -> bool + Send>;

#[derive(Clone)]
pub(super) struct Replies(mpsc::Sender<Reply>);

impl Replies {
    pub(super) fn start() -> std::io::Result<Self> {
        let (sender, receiver) = mpsc::channel();
        thread::Builder::new().name("replies".into()).spawn(move || deliver(&receiver))?;
        Ok(Self(sender))
    }

    pub(super) fn send<T>(&self, request: ServiceRequest<T>, response: T::Response)
    where
        T: WrappedServiceTypeSupport<Response: Send> + 'static,
    {
        let mut first_try = None;
        let _ = self.0.send(Box::new(move || {
            first_try.get_or_insert_with(Instant::now).elapsed() > PATIENCE
                || request.clone().respond(response.clone()).is_ok()
        }));
    }

    /// Waits until every reply so far has had a try.
    pub(super) fn flush(&self) {
        let (done, wait) = mpsc::channel();
        let _ = self.0.send(Box::new(move || {
            let _ = done.send(());
            true
        }));
        let _ = wait.recv_timeout(Duration::from_secs(1));
    }
}

/// New replies go before those that have failed.
fn deliver(new: &mpsc::Receiver<Reply>) {
    let (mut failed, mut due) = (VecDeque::new(), Instant::now());
    loop {
        let next = match failed.is_empty() {
            true => new.recv().map_err(RecvTimeoutError::from),
            false => new.recv_timeout(due.saturating_duration_since(Instant::now())),
        };
        let Some(mut reply) =
            next.map_or_else(|cause| failed.pop_front().filter(|_| cause == RecvTimeoutError::Timeout), Some)
        else {
            return;
        };
        if !reply() {
            failed.push_back(reply);
            due = Instant::now() + PAUSE;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failed_reply_is_tried_again_after_a_pause_and_holds_up_no_other() {
        let (replies, (sender, tries)) = (Replies::start().unwrap(), mpsc::channel());
        for (name, mut failures) in [("unfound", 1), ("other", 0)] {
            let sender = sender.clone();
            let reply = move || sender.send((name, Instant::now())).is_ok() && std::mem::take(&mut failures) == 0;
            replies.0.send(Box::new(reply)).unwrap();
        }
        let tries = Vec::from_iter(tries.iter().take(3));
        assert_eq!(Vec::from_iter(tries.iter().map(|it| it.0)), ["unfound", "other", "unfound"]);
        assert!(tries[2].1 - tries[0].1 >= PAUSE);
    }
}
