//! The real program, run as a user would run it. One test binary, so that it links once.

mod article;
mod back_ends;
mod bad_input;
mod building;
mod command_line;
mod composing;
mod engines;
mod fixture;
mod group_list;
mod imap;
mod importing;
mod intake;
mod limits;
mod lua;
mod manual;
mod news;
mod numbered;
mod reader;
mod safety;
mod scoring;
mod sealing;
mod selection_kinds;
mod selections;
mod spam;
mod stores;
mod summary;
