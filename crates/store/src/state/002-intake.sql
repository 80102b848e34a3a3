-- Messages that have been fetched, and may still be in their source.
CREATE TABLE fetched (
    source TEXT NOT NULL,
    key TEXT NOT NULL,
    time INTEGER NOT NULL,
    PRIMARY KEY (source, key)
) WITHOUT ROWID;

-- Where the latest messages were put: for finding duplicates and parents, and as a history.
CREATE TABLE placements (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    time INTEGER NOT NULL,
    -- The source or group that it came from. Empty if the user filed it.
    origin TEXT NOT NULL,
    -- Its file in the crash box, if it was fetched.
    file TEXT,
    message_id TEXT NOT NULL,
    subject TEXT NOT NULL,
    server TEXT NOT NULL,
    -- One per line. None: it was dropped.
    groups TEXT NOT NULL
);
CREATE INDEX placements_of_message ON placements (message_id);

-- The highest number in each IMAP inbox that splitting has dealt with.
CREATE TABLE split_inboxes (
    group_id INTEGER PRIMARY KEY REFERENCES groups ON DELETE CASCADE,
    number INTEGER NOT NULL
);
