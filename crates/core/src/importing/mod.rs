//! Moving in from Gnus.
