//! What topi keeps follows accounts and folders, and outlives damage.

mod accounts;
mod fixture;
mod folders;
mod offline_database;
mod restoring;
mod upgrading;
