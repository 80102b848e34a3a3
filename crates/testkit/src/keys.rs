//! Throw-away keys for gpg and gpgsm.
