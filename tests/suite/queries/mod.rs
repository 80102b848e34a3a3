//! Queries that cannot surprise.
