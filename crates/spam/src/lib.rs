//! Telling spam from ham.
//!
//! Internal to topi: anything here may change. Programs use `topi-reader`.
