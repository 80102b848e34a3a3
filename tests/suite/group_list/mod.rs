//! The group list, topics and parameters.
