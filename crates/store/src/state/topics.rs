//! Topics and group parameters.
