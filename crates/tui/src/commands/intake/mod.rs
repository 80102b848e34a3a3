//! Splitting, Sieve and expiry.

use super::Topic;

pub const TOPICS: &[Topic] = &[];

pub fn left(_app: &mut crate::app::App, _visit: &crate::visit::Visit) -> crate::app::Outcome {
    Ok(())
}

pub fn shown(_app: &mut crate::app::App, _copies: &topi_model::ArticleSet) -> crate::app::Outcome {
    Ok(())
}
