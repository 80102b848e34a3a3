-- A released migration is never edited; changes go in a new file.

CREATE TABLE meta (name TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID;

-- Names the cache folder, so that a cache is never used with another database's numbers.
INSERT INTO meta VALUES ('identity', lower(hex(randomblob(8))));

CREATE TABLE groups (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    server TEXT NOT NULL,
    name TEXT NOT NULL,
    level INTEGER NOT NULL CHECK (level BETWEEN 1 AND 9),
    position INTEGER NOT NULL,
    -- A group that its server no longer lists keeps its marks, in case it comes back.
    on_server INTEGER NOT NULL DEFAULT 1,
    -- Rises with each change to the group's sets. 0: never looked at.
    revision INTEGER NOT NULL DEFAULT 0,
    UNIQUE (server, name)
);

-- Rows outlive their articles, so that a number is never used twice.
CREATE TABLE articles (
    group_id INTEGER NOT NULL REFERENCES groups ON DELETE CASCADE,
    number INTEGER NOT NULL,
    key BLOB NOT NULL,
    PRIMARY KEY (group_id, number)
) WITHOUT ROWID;

-- Sets of article numbers, as Roaring bitmaps. The kinds:
--   present   the articles that are there now (the name is empty)
--   mark      what the user sees
--   held      the marks that the store itself had when last asked
--   tag       the store's keywords
CREATE TABLE sets (
    group_id INTEGER NOT NULL REFERENCES groups ON DELETE CASCADE,
    kind TEXT NOT NULL,
    name TEXT NOT NULL,
    numbers BLOB NOT NULL,
    PRIMARY KEY (group_id, kind, name)
);

-- Changes that have yet to reach their store, oldest first.
CREATE TABLE journal (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    group_id INTEGER NOT NULL REFERENCES groups ON DELETE CASCADE,
    action TEXT NOT NULL, -- mark, unmark
    argument TEXT NOT NULL,
    numbers BLOB NOT NULL
);

CREATE TABLE history (
    id INTEGER PRIMARY KEY,
    prompt TEXT NOT NULL,
    entry TEXT NOT NULL,
    UNIQUE (prompt, entry)
);
