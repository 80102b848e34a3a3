//! Scheduling.

use std::collections::BTreeMap;
use std::convert::Infallible;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{LazyLock, Mutex, PoisonError};
use std::thread;

/// More would only wait for the memory or the disk.
const MAX_THREADS: usize = 8;

/// Lets other threads go first, such as the one that draws the screen. Only Linux has a priority
/// for each thread.
pub fn give_way() {
    #[cfg(target_os = "linux")]
    rustix::process::nice(5).ok();
}

/// Does `own` here and `other` on a second thread, and ends when both have.
pub fn alongside<T>(other: impl FnOnce() + Send, own: impl FnOnce() -> T) -> T {
    thread::scope(|scope| {
        scope.spawn(other);
        own()
    })
}

/// Maps a few items on all cores, this thread's included. For work of a millisecond or so, which
/// is over before a pool has started.
pub fn map_on_all_cores<T: Sync, R: Send>(items: &[T], work: impl Fn(&T) -> R + Sync) -> Vec<R> {
    let mut all = Vec::with_capacity(items.len());
    let Ok(()) = map_and_join(items, work, |result| {
        all.push(result);
        Ok::<_, Infallible>(())
    });
    all
}

/// Results on their way to being joined.
struct Joining<R, J, E> {
    join: J,
    joined: usize,
    /// Those that were done before their turn.
    early: BTreeMap<usize, R>,
    outcome: Result<(), E>,
}

/// Maps items on all cores, and hands each result to `join` as soon as it has had those before.
/// Once that fails, no more are begun.
pub fn map_and_join<T: Sync, R: Send, E: Send>(
    items: &[T],
    work: impl Fn(&T) -> R + Sync,
    join: impl FnMut(R) -> Result<(), E> + Send,
) -> Result<(), E> {
    static CORES: LazyLock<usize> =
        LazyLock::new(|| thread::available_parallelism().map_or(1, usize::from).min(MAX_THREADS));
    if items.len() < 2 {
        return items.iter().map(work).try_for_each(join);
    }
    let next = AtomicUsize::new(0);
    let joining = Mutex::new(Joining { join, joined: 0, early: BTreeMap::new(), outcome: Ok(()) });
    let take_turns = || {
        while let index = next.fetch_add(1, Ordering::Relaxed)
            && let Some(result) = items.get(index).map(&work)
            && let Ok(mut joining) = joining.lock()
        {
            let Joining { join, joined, early, outcome } = &mut *joining;
            early.insert(index, result);
            while outcome.is_ok()
                && let Some(result) = early.remove(joined)
            {
                (*outcome, *joined) = (join(result), *joined + 1);
            }
            if outcome.is_err() {
                return;
            }
        }
    };
    thread::scope(|scope| {
        let helpers = Vec::from_iter((1..items.len().min(*CORES)).map(|_| scope.spawn(take_turns)));
        take_turns();
        for helper in helpers {
            helper.join().unwrap_or_else(|bug| std::panic::resume_unwind(bug));
        }
    });
    joining.into_inner().unwrap_or_else(PoisonError::into_inner).outcome
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[test]
    fn results_are_joined_in_order_until_one_is_refused() {
        let (items, mut joined) = (Vec::from_iter(0..200_u64), Vec::new());
        let uneven = |&item: &u64| {
            thread::sleep(Duration::from_micros(item % 7 * 50));
            item
        };
        assert_eq!(map_on_all_cores(&items, uneven), items);
        let outcome = map_and_join(&items, uneven, |item| {
            joined.push(item);
            if item == 120 { Err(item) } else { Ok(()) }
        });
        assert_eq!((outcome, &joined[..]), (Err(120), &items[..=120]));
    }
}
