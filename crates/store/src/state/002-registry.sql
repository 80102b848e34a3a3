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
