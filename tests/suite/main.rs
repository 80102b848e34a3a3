//! The real program, run as a user would run it. One test binary, so that it links once.

mod bad_input;
mod command_line;
mod engines;
mod fixture;
mod imap;
mod news;
mod numbered;
mod reader;
mod selections;
mod stores;
