//! Runs the core on worker threads while R's own thread watches for Ctrl-C.

use std::sync::mpsc::{channel, RecvTimeoutError};
use std::time::{Duration, Instant};

use extendr_api::prelude::*;
use fplm_core::{Context, Stage};
use rayon::ThreadPoolBuilder;

use crate::convert::{Failure, Outcome};

const POLL_INTERVAL: Duration = Duration::from_millis(50);

pub struct Runner {
    threads: usize,
    /// An R function of the stage and the share done, which returns `FALSE` to stop the work.
    poll: Function,
}

impl Runner {
    pub fn new(threads: i32, poll: Function) -> Self {
        Self {
            threads: threads.max(1) as usize,
            poll,
        }
    }

    /// `work` must not touch R objects, which its `Send` bound enforces.
    pub fn run<T: Send>(
        &self,
        work: impl FnOnce(&Context) -> fplm_core::Result<T> + Send,
    ) -> Outcome<T> {
        let mut result = None;
        self.watch(Box::new(|context| result = Some(work(context))))?;
        Ok(result.ok_or_else(|| Failure::internal("the work did not run"))??)
    }

    /// For work that stays on R's thread: whether it may continue. R is asked once in an interval.
    pub fn poller(&self) -> impl FnMut() -> bool + '_ {
        let mut asked = Instant::now();
        move || {
            if asked.elapsed() < POLL_INTERVAL {
                return true;
            }
            asked = Instant::now();
            self.may_continue(&Context::new())
        }
    }

    /// Not generic, so that rayon's scope is compiled once.
    fn watch(&self, work: Box<dyn FnOnce(&Context) + Send + '_>) -> Outcome<()> {
        // A pool for each run, as rayon's global one hangs in a forked child.
        let pool = (ThreadPoolBuilder::new().num_threads(self.threads).build())
            .map_err(|error| Failure::internal(&error.to_string()))?;
        let context = &Context::new();
        let (running, finished) = channel::<()>();
        pool.in_place_scope(|scope| {
            scope.spawn(move |_| {
                work(context);
                drop(running);
            });
            while finished.recv_timeout(POLL_INTERVAL) == Err(RecvTimeoutError::Timeout) {
                if !self.may_continue(context) {
                    context.cancel();
                }
            }
        });
        Ok(())
    }

    fn may_continue(&self, context: &Context) -> bool {
        let (stage, share) = context.progress();
        let label = match stage {
            Stage::Smoothing => "Smoothing",
            Stage::Sampling => "Sampling",
            Stage::Fitting => "Fitting",
            Stage::Predicting => "Predicting",
        };
        let answer = self.poll.call(pairlist!(label, share));
        answer.is_ok_and(|answer| answer.as_bool() == Some(true))
    }
}
