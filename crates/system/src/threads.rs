//! Threads for work that waits, on a server or a program, or that runs under a lock.
//!
//! Work that only computes uses rayon. Work under a lock must not, if jobs in rayon's pool take
//! that lock too: they could fill the pool while they wait for it.

use std::panic::resume_unwind;
use std::thread;

/// Lets other threads go first, such as the one that draws the screen. Only Linux has a priority
/// for each thread.
pub fn lower_priority() {
    #[cfg(target_os = "linux")]
    rustix::process::nice(5).ok();
}

/// Does `other` on a second thread and `own` on this one, and gives both results.
pub fn alongside<A: Send, B>(other: impl FnOnce() -> A + Send, own: impl FnOnce() -> B) -> (A, B) {
    thread::scope(|scope| {
        let (other, own) = (scope.spawn(other), own());
        (other.join().unwrap_or_else(|panic| resume_unwind(panic)), own)
    })
}

/// Does `work` for each item on a thread of its own, and gives the results, or the panics, in
/// order. A lone item is done on this thread.
pub fn concurrently<I: Send, T: Send>(
    items: Vec<I>,
    work: impl Fn(I) -> T + Sync,
) -> Vec<thread::Result<T>> {
    if items.len() < 2 {
        return items.into_iter().map(|item| Ok(work(item))).collect();
    }
    thread::scope(|scope| {
        let threads = Vec::from_iter(items.into_iter().map(|item| scope.spawn(|| work(item))));
        threads.into_iter().map(|thread| thread.join()).collect()
    })
}

#[cfg(test)]
mod tests {
    use std::sync::Barrier;

    use super::*;

    #[test]
    fn no_item_waits_for_another_and_a_panic_costs_only_its_own() {
        let all_started = Barrier::new(20);
        let results = concurrently(Vec::from_iter(0..20), |item| {
            all_started.wait();
            assert_ne!(item, 19);
            item
        });
        assert!(results[19].is_err());
        assert_eq!(Vec::from_iter(results.into_iter().flatten()), Vec::from_iter(0..19));
    }
}
