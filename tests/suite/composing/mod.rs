//! Writing and sending.
