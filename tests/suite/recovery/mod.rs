//! What topi keeps follows accounts and folders, and outlives damage.

mod accounts;
mod folders;
mod held;
mod restoring;
mod setting;
mod upgrading;
