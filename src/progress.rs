//! The progress bar, drawn only on a terminal and only for work that takes a while.

use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

const NOTICEABLE: Duration = Duration::from_millis(100);

#[derive(Clone)]
pub struct Bar {
    /// The bar is made when first needed, since most commands are over before then.
    bar: Arc<OnceLock<ProgressBar>>,
    started: Instant,
}

fn styled() -> ProgressBar {
    let style = ProgressStyle::with_template("{msg} {bar:32.cyan/dim} {percent:>3}%")
        .expect("the template is well formed");
    ProgressBar::new(0).with_style(style.progress_chars("━━─"))
}

impl Bar {
    pub fn new() -> Self {
        Self { bar: Arc::default(), started: Instant::now() }
    }

    pub fn show(&self, activity: &'static str, done: u64, total: u64) {
        if self.started.elapsed() > NOTICEABLE {
            let bar = self.bar.get_or_init(styled);
            bar.update(|state| {
                state.set_len(total.max(1));
                state.set_pos(done);
            });
            bar.set_message(activity);
        }
    }

    pub fn clear(&self) {
        if let Some(bar) = self.bar.get() {
            bar.finish_and_clear();
        }
    }
}
