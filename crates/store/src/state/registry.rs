//! Where each Message-ID lives, and what is noted of it.
