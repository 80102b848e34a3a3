//! Scheduling.

/// Lets other threads go first, such as the one that draws the screen. Only Linux has a priority
/// for each thread.
pub fn give_way() {
    #[cfg(target_os = "linux")]
    rustix::process::nice(5).ok();
}
