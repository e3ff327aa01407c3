//! Work shared among the threads of the current pool. Results keep the order of their items.
//!
//! Workers draw items from one queue, so uneven items balance. rayon's parallel iterators would do
//! too, but are compiled afresh for each closure, which made a quarter of this crate's code.

use std::sync::{Mutex, PoisonError};

use crate::Result;

pub fn map<T, U: Send>(
    items: impl ExactSizeIterator<Item = T> + Send,
    work: impl Fn(T) -> Result<U> + Sync,
) -> Result<Vec<U>> {
    let mut results = Vec::new();
    results.resize_with(items.len(), || None);
    for_each(items.zip(&mut results), 1, |(item, result), ()| {
        *result = Some(work(item)?);
        Ok(())
    })?;
    let filled = |result: Option<U>| result.expect("no item failed");
    Ok(results.into_iter().map(filled).collect())
}

/// Uses a thread for each `per_thread` items at most. Each has a workspace for all its items.
pub fn for_each<T, Workspace: Default>(
    items: impl ExactSizeIterator<Item = T> + Send,
    per_thread: usize,
    work: impl Fn(T, &mut Workspace) -> Result<()> + Sync,
) -> Result<()> {
    // Outside a pool the caller works alone: rayon's global pool would hang in a forked child.
    let threads = rayon::current_thread_index().map_or(1, |_| rayon::current_num_threads());
    let workers = (items.len() / per_thread.max(1)).min(threads);
    let queue = Mutex::new(items);
    let next = || queue.lock().unwrap_or_else(PoisonError::into_inner).next();
    side_by_side(workers, &|| {
        let mut workspace = Workspace::default();
        while let Some(item) = next() {
            work(item, &mut workspace)?;
        }
        Ok(())
    })
}

fn side_by_side(count: usize, worker: &(dyn Fn() -> Result<()> + Sync)) -> Result<()> {
    if count <= 1 {
        return worker();
    }
    let (first, second) = rayon::join(
        || side_by_side(count / 2, worker),
        || side_by_side(count - count / 2, worker),
    );
    first.and(second)
}

#[cfg(test)]
mod tests {
    use std::sync::Barrier;

    use super::*;
    use crate::Error;

    fn on_threads<T: Send>(count: usize, work: impl FnOnce() -> T + Send) -> T {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(count).build();
        pool.unwrap().install(work)
    }

    #[test]
    fn nested_results_keep_their_order_and_a_failure_is_passed_on() {
        let expected: Vec<Vec<usize>> = (0..9).map(|i| (0..i).map(|j| i * j).collect()).collect();
        for threads in 1..=4 {
            let table = || map(0..9, |i| map(0..i, |j| Ok(i * j)));
            assert_eq!(on_threads(threads, table).as_ref(), Ok(&expected));
            let failing = || map(0..99, |i| (i != 70).then_some(i).ok_or(Error::NoSpread));
            assert_eq!(on_threads(threads, failing), Err(Error::NoSpread));
        }
    }

    #[test]
    fn every_thread_takes_part() {
        let all_here = Barrier::new(3);
        let leaders = on_threads(3, || map(0..3, |_| Ok(all_here.wait().is_leader())));
        assert_eq!(leaders.unwrap().iter().filter(|&&is| is).count(), 1);
    }
}
