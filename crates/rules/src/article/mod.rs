//! Making an article's text fit to read.
