//! The progress bar, drawn only on a terminal and only for work that takes a while.

use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

const NOTICEABLE: Duration = Duration::from_millis(100);

#[derive(Clone)]
pub struct Bar {
    bar: ProgressBar,
    started: Instant,
}

impl Bar {
    pub fn new() -> Self {
        let style = ProgressStyle::with_template("{msg} {bar:32.cyan/dim} {percent:>3}%")
            .expect("the template is well formed");
        Self {
            bar: ProgressBar::new(0).with_style(style.progress_chars("━━─")),
            started: Instant::now(),
        }
    }

    pub fn show(&self, activity: &'static str, done: u64, total: u64) {
        if self.started.elapsed() > NOTICEABLE {
            self.bar.update(|state| {
                state.set_len(total.max(1));
                state.set_pos(done);
            });
            self.bar.set_message(activity);
        }
    }

    pub fn clear(&self) {
        self.bar.finish_and_clear();
    }
}
