//! Score files, and the scores that they give.
