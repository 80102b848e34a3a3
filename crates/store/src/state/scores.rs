//! Scores that outlast a visit.
