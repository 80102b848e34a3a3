-- This machine's replica of what the user's machines share. Names and contents are JSON, which
-- the crate topi-share reads and writes.
CREATE TABLE replica (name TEXT PRIMARY KEY, content TEXT NOT NULL);
