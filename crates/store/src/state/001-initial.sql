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
    -- What a folder is for, such as 'trash'.
    role TEXT NOT NULL DEFAULT '',
    -- A network back end's note of how things stood when the reported sets were taken.
    token TEXT NOT NULL DEFAULT '',
    UNIQUE (server, name)
);

-- For groups in files. Rows outlive their articles, so that a number is never used twice.
CREATE TABLE articles (
    group_id INTEGER NOT NULL REFERENCES groups ON DELETE CASCADE,
    number INTEGER NOT NULL,
    key BLOB NOT NULL,
    PRIMARY KEY (group_id, number)
) WITHOUT ROWID;

-- Sets of article numbers, as Roaring bitmaps. The kinds:
--   mark      what the user sees
--   reported  the marks that the store itself had when last asked
--   tag       the store's keywords
--   articles  'reported' by the store; 'outlived', gone there but held here; 'removed' by topi,
--             though the store may still list them; and from these, those 'present' to the user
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
    action TEXT NOT NULL, -- mark, unmark, copy, move, delete
    argument TEXT NOT NULL, -- the mark, or the group to file in
    numbers BLOB NOT NULL,
    -- Filing has a row per article, with what that article was when the user chose it.
    message_id TEXT,
    -- Set before the first try: a copy made by it has this number or a higher one.
    attempt INTEGER
);
CREATE INDEX journal_of_group ON journal (group_id);

CREATE TABLE history (
    id INTEGER PRIMARY KEY,
    prompt TEXT NOT NULL,
    entry TEXT NOT NULL,
    UNIQUE (prompt, entry)
);

-- Searches kept as groups, each with a row in groups. Lists have an item per line.
CREATE TABLE saved_searches (
    group_id INTEGER PRIMARY KEY REFERENCES groups ON DELETE CASCADE,
    query TEXT NOT NULL,
    -- For a fixed list, in place of the query.
    message_ids TEXT,
    -- Where it looks. With neither, everywhere.
    scope_groups TEXT NOT NULL,
    scope_servers TEXT NOT NULL,
    rescan INTEGER NOT NULL,
    -- As last found: the hits, and their copies in other groups. Each an ArticleSet.
    hits BLOB NOT NULL,
    copies BLOB NOT NULL
);
