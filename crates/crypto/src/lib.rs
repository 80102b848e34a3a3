//! Signing and encryption through gpg and gpgsm.
//!
//! Internal to topi: anything here may change. Programs use `topi-reader`.
