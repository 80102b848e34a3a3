//! Gnus' data: s-expressions and Emacs regexps.
//!
//! Internal to topi: anything here may change. Programs use `topi-reader`.
