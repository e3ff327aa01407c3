//! A decomposition that cannot be stopped, made where it need not be waited for.

use std::sync::mpsc::{channel, RecvTimeoutError};
use std::sync::Arc;
use std::thread;
use std::time::Duration;

use faer::Mat;

use super::matrix::symmetric_eigen;
use crate::{Context, Error, Result};

/// A matrix up to this size takes a fraction of a second.
const QUICK: usize = 700;

/// As [`symmetric_eigen`]. After an interrupt, a large one finishes on its own thread, unread.
pub fn symmetric_eigen_aside(context: &Context, matrix: Mat<f64>) -> Result<(Vec<f64>, Mat<f64>)> {
    let (matrix, (sender, receiver)) = (Arc::new(matrix), channel());
    let shared = Arc::clone(&matrix);
    let work = move || drop(sender.send(symmetric_eigen((*shared).as_ref())));
    if matrix.nrows() <= QUICK || thread::Builder::new().spawn(work).is_err() {
        return symmetric_eigen((*matrix).as_ref());
    }
    loop {
        match receiver.recv_timeout(Duration::from_millis(20)) {
            Ok(result) => return result,
            Err(RecvTimeoutError::Timeout) => context.check()?,
            Err(RecvTimeoutError::Disconnected) => return Err(Error::Decomposition),
        }
    }
}
