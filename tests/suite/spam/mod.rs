//! Spam, NoCeM and the registry.
