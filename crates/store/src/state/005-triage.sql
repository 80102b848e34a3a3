-- Times here are in seconds since 1970, and groups go by their full names.

-- The article with this likeness leaves the folder `place` for `origin` when it is due.
CREATE TABLE snoozed (
    id INTEGER PRIMARY KEY,
    place TEXT NOT NULL,
    likeness INTEGER NOT NULL,
    origin TEXT NOT NULL,
    due INTEGER NOT NULL,
    UNIQUE (place, likeness)
);

-- The messages of muted threads. A thread goes by one of its Message-IDs.
CREATE TABLE muted (
    message_id TEXT NOT NULL,
    -- Where the message has been dealt with. Empty if it was only referred to.
    server TEXT NOT NULL,
    thread TEXT NOT NULL,
    PRIMARY KEY (message_id, server)
) WITHOUT ROWID;

-- The articles that have been compared with the muted threads.
CREATE TABLE mute_checks (
    group_id INTEGER PRIMARY KEY REFERENCES groups ON DELETE CASCADE,
    numbers BLOB NOT NULL
);

-- Sent messages that await an answer. Once the user has been reminded, `due` is null.
CREATE TABLE reminders (message_id TEXT PRIMARY KEY, due INTEGER) WITHOUT ROWID;

-- One-click requests to leave a list, and when each is to be tried next.
CREATE TABLE unsubscriptions (url TEXT PRIMARY KEY, due INTEGER NOT NULL) WITHOUT ROWID;
