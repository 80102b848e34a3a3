//! What has been fetched, and where it went.
