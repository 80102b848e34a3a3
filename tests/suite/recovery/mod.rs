//! What topi keeps follows accounts and folders, and outlives damage.
