//! Back ends and exports.
