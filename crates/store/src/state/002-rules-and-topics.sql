-- Topics and group parameters. Groups go by name here, since a name outlasts a renumbering.
-- Parameters are TOML.

-- The tree, as it is listed from top to bottom. The first row is the root.
CREATE TABLE topics (
    position INTEGER PRIMARY KEY,
    name TEXT NOT NULL UNIQUE,
    depth INTEGER NOT NULL,
    folded INTEGER NOT NULL,
    parameters TEXT NOT NULL
);

-- In the order of their ids.
CREATE TABLE topic_groups (
    id INTEGER PRIMARY KEY,
    topic INTEGER NOT NULL REFERENCES topics ON DELETE CASCADE,
    server TEXT NOT NULL,
    name TEXT NOT NULL,
    UNIQUE (topic, server, name)
);

CREATE TABLE group_notes (
    server TEXT NOT NULL,
    name TEXT NOT NULL,
    parameters TEXT NOT NULL,
    score INTEGER NOT NULL,
    -- When it was last entered, in seconds since 1970.
    entered INTEGER,
    PRIMARY KEY (server, name)
) WITHOUT ROWID;

-- Rises with each change to the three tables above.
INSERT INTO meta VALUES ('layout revision', '0');


-- What is noted of single articles. A note that hangs on a Message-ID follows its article when
-- that is moved or renumbered.

-- The line of the article at which it opens.
CREATE TABLE bookmarks (message_id TEXT PRIMARY KEY, line INTEGER NOT NULL) WITHOUT ROWID;

-- Where the user has hung an article, whatever its References say.
CREATE TABLE chosen_parents (message_id TEXT PRIMARY KEY, parent TEXT NOT NULL) WITHOUT ROWID;

-- The latest messages read, for duplicate suppression. An article is its group's id and its
-- number in one integer, here and below.
CREATE TABLE read_messages (
    id INTEGER PRIMARY KEY,
    message_id TEXT NOT NULL UNIQUE,
    article INTEGER NOT NULL
);

-- Copies that share their marks. All those of one message have the same original.
CREATE TABLE crossposts (article INTEGER PRIMARY KEY, original INTEGER NOT NULL);


-- Further ways to say where a saved search looks, an item per line.
ALTER TABLE saved_searches ADD COLUMN scope_topics TEXT NOT NULL DEFAULT '';
ALTER TABLE saved_searches ADD COLUMN scope_patterns TEXT NOT NULL DEFAULT '';
-- Of the query's hits, it keeps those that this score file raises.
ALTER TABLE saved_searches ADD COLUMN score_file TEXT;
-- A Lua function that names the articles, then its arguments: a JSON list of strings.
ALTER TABLE saved_searches ADD COLUMN function TEXT;

-- Scores that were set by hand, and outlast their visit.
CREATE TABLE scores (
    group_id INTEGER NOT NULL REFERENCES groups ON DELETE CASCADE,
    number INTEGER NOT NULL,
    score INTEGER NOT NULL,
    PRIMARY KEY (group_id, number)
) WITHOUT ROWID;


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

-- Where each Message-ID lives, and what is noted of it.

CREATE TABLE registry_places (
    group_id INTEGER NOT NULL REFERENCES groups ON DELETE CASCADE,
    number INTEGER NOT NULL,
    message_id TEXT NOT NULL,
    date INTEGER NOT NULL,
    PRIMARY KEY (group_id, number)
) WITHOUT ROWID;
CREATE INDEX registry_places_by_id ON registry_places (message_id);

-- Hashes of an article's subject, sender and recipients.
CREATE TABLE registry_traits (
    group_id INTEGER NOT NULL,
    number INTEGER NOT NULL,
    hash INTEGER NOT NULL,
    PRIMARY KEY (group_id, number, hash),
    FOREIGN KEY (group_id, number) REFERENCES registry_places ON DELETE CASCADE
) WITHOUT ROWID;
CREATE INDEX registry_traits_by_hash ON registry_traits (hash);

-- The articles that have been recorded, even if their rows were pruned since.
CREATE TABLE registry_groups (
    group_id INTEGER PRIMARY KEY REFERENCES groups ON DELETE CASCADE,
    numbers BLOB NOT NULL
);

-- Each group's share of these is also in sets, with the kind 'registry'.
CREATE TABLE registry_marks (
    message_id TEXT NOT NULL,
    mark TEXT NOT NULL,
    PRIMARY KEY (message_id, mark)
) WITHOUT ROWID;

CREATE TABLE registry_data (
    message_id TEXT NOT NULL,
    key TEXT NOT NULL,
    value TEXT NOT NULL, -- JSON
    PRIMARY KEY (message_id, key)
) WITHOUT ROWID;

-- What each spam filter has been taught of a message, which is known by a hash.
CREATE TABLE spam_lessons (
    filter TEXT NOT NULL,
    message INTEGER NOT NULL,
    is_spam INTEGER NOT NULL,
    PRIMARY KEY (filter, message)
) WITHOUT ROWID;

-- The built-in filter: how many messages had each token. Every message has token 0.
CREATE TABLE spam_tokens (hash INTEGER PRIMARY KEY, spam INTEGER NOT NULL, ham INTEGER NOT NULL);

CREATE TABLE hashcash_spent (
    stamp TEXT PRIMARY KEY,
    message INTEGER NOT NULL,
    time INTEGER NOT NULL
) WITHOUT ROWID;

-- The articles that accepted NoCeM notices list.
CREATE TABLE nocem (
    newsgroup TEXT NOT NULL,
    message_id TEXT NOT NULL,
    time INTEGER NOT NULL,
    PRIMARY KEY (newsgroup, message_id)
) WITHOUT ROWID;

-- Under the first format nothing ever expired, so its marks do not say that mail may go.
-- An empty set takes 8 bytes.
INSERT INTO meta SELECT 'expiry consent', 'awaited'
WHERE EXISTS (SELECT * FROM sets WHERE kind = 'mark' AND name = 'expirable' AND length(numbers) > 8);
