//! Asking before something is deleted for good.

use std::io::{self, IsTerminal};

use topi_model::text::safe_line;

#[derive(clap::Args, Clone, Copy, Default)]
pub struct Consent {
    /// Do not ask before doing what cannot be taken back
    #[arg(short, long)]
    yes: bool,
}

impl Consent {
    /// Only a terminal is asked: a script must not hang on a question.
    pub fn is_given(self, question: &str) -> bool {
        if self.yes || !io::stdin().is_terminal() {
            return true;
        }
        eprint!("{} [y/N] ", safe_line(question));
        let mut answer = String::new();
        io::stdin().read_line(&mut answer).is_ok()
            && ["y", "yes"].contains(&answer.trim().to_lowercase().as_str())
    }
}
