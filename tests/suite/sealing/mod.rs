//! Signing and encryption.
