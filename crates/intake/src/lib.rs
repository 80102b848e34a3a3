//! Fetching, washing and splitting new mail.
//!
//! Internal to topi: anything here may change. Programs use `topi-reader`.
