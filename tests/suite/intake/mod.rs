//! Getting, splitting and expiring mail.
