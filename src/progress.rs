//! The progress bar, drawn only on a terminal and only for work that takes a while.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

const NOTICEABLE: Duration = Duration::from_millis(100);

/// The terminal's one bar. It is made when first needed, since most commands are over before then.
static SHOWN: Mutex<Option<ProgressBar>> = Mutex::new(None);

fn shown() -> MutexGuard<'static, Option<ProgressBar>> {
    SHOWN.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Gives the terminal to a question. Other threads work on, but neither draw nor ask meanwhile.
pub fn without_bar<T>(ask: impl FnOnce() -> T) -> T {
    let mut shown = shown();
    if let Some(bar) = shown.take_if(|bar| !bar.is_finished()) {
        bar.finish_and_clear();
    }
    ask()
}

#[derive(Clone)]
pub struct Bar {
    started: Instant,
}

fn styled() -> ProgressBar {
    let style = ProgressStyle::with_template("{msg} {bar:32.cyan/dim} {percent:>3}%")
        .expect("the template is well formed");
    ProgressBar::new(0).with_style(style.progress_chars("━━─"))
}

impl Bar {
    pub fn new() -> Self {
        Self { started: Instant::now() }
    }

    pub fn show(&self, activity: &'static str, done: u64, total: u64) {
        if self.started.elapsed() > NOTICEABLE
            && let Ok(mut shown) = SHOWN.try_lock()
        {
            let bar = shown.get_or_insert_with(styled);
            bar.update(|state| {
                state.set_len(total.max(1));
                state.set_pos(done);
            });
            bar.set_message(activity);
        }
    }

    pub fn clear(&self) {
        if let Some(bar) = shown().as_ref() {
            bar.finish_and_clear();
        }
    }
}
