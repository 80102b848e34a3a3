//! Scheduling.

use std::sync::LazyLock;
use std::sync::atomic::{AtomicUsize, Ordering};

/// Lets other threads go first, such as the one that draws the screen. Only Linux has a priority
/// for each thread.
pub fn give_way() {
    #[cfg(target_os = "linux")]
    rustix::process::nice(5).ok();
}

/// Does `own` here and `other` on a second thread, and ends when both have.
pub fn alongside<T>(other: impl FnOnce() + Send, own: impl FnOnce() -> T) -> T {
    std::thread::scope(|scope| {
        scope.spawn(other);
        own()
    })
}

/// Maps a few items on all cores, this thread's included. For work of a millisecond or so, which
/// is over before a pool has started.
pub fn map_on_all_cores<T: Sync, R: Send>(items: &[T], work: impl Fn(&T) -> R + Sync) -> Vec<R> {
    static CORES: LazyLock<usize> =
        LazyLock::new(|| std::thread::available_parallelism().map_or(1, usize::from));
    if items.len() < 2 {
        return items.iter().map(work).collect();
    }
    let next = AtomicUsize::new(0);
    let take_turns = || {
        let turn = || {
            let index = next.fetch_add(1, Ordering::Relaxed);
            Some((index, work(items.get(index)?)))
        };
        Vec::from_iter(std::iter::from_fn(turn))
    };
    let mut done = std::thread::scope(|scope| {
        let helpers = Vec::from_iter((1..items.len().min(*CORES)).map(|_| scope.spawn(take_turns)));
        let mut done = take_turns();
        for helper in helpers {
            done.append(&mut helper.join().unwrap_or_else(|bug| std::panic::resume_unwind(bug)));
        }
        done
    });
    done.sort_unstable_by_key(|(index, _)| *index);
    done.into_iter().map(|(_, result)| result).collect()
}
