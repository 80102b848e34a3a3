//! The process marks of a summary, and the stack of earlier ones.

use topi_model::ArticleSet;

use super::Visit;
use crate::choices::Switch;
use crate::error::Outcome;

const STACK_DEPTH: usize = 100;

impl Visit {
    pub fn push_marks(&mut self) {
        let stack = &mut self.mark_stack;
        stack.push(self.marked.clone());
        stack.drain(..stack.len().saturating_sub(STACK_DEPTH));
    }

    /// Takes the process mark off articles that have been acted on. `M P y` brings it back.
    pub fn use_marks(&mut self, articles: &ArticleSet) {
        if !(&self.marked & articles).is_empty() {
            self.push_marks();
            self.marked -= articles;
        }
    }

    pub fn clear_marks(&mut self) {
        self.use_marks(&self.marked.clone());
    }

    pub fn set_picked(&mut self, articles: &ArticleSet, switch: Switch) {
        if switch == Switch::On {
            self.marked |= articles;
        } else {
            self.marked -= articles;
        }
    }

    /// Brings back the marks that were last kept or used.
    pub fn pop_marks(&mut self) -> Outcome {
        self.marked = self.mark_stack.pop().ok_or("No marks have been kept")?;
        Ok(())
    }
}
