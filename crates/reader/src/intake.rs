//! Splitting and expiry.
