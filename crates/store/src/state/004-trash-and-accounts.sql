-- When the change was asked for, in microseconds since 1970. One command's entries have one time.
-- The action 'delete' takes an article to the trash, and 'purge' deletes it for good.
ALTER TABLE journal ADD COLUMN made INTEGER NOT NULL DEFAULT 0;
UPDATE journal SET made = unixepoch() * 1000000;

-- The next two tables tell of an article that was put in the group `place`, whose number there
-- was not known: it has this likeness, and the number `first` or a higher one. Groups go by their
-- full names, which outlast a renumbering. Lists have an item per line.

-- Where each article in a trash came from.
CREATE TABLE trash (
    id INTEGER PRIMARY KEY,
    place TEXT NOT NULL,
    first INTEGER NOT NULL,
    likeness INTEGER NOT NULL,
    -- As in the journal.
    made INTEGER NOT NULL,
    origin TEXT NOT NULL,
    -- Its number in `origin`. Null if it was junk on arrival, and never there.
    number INTEGER,
    -- The marks that it left behind, and gets again when it returns.
    marks TEXT NOT NULL,
    -- The other groups that showed the same message, on a server with labels.
    labels TEXT NOT NULL,
    UNIQUE (origin, number, made)
);

-- Marks and keywords that an article gets once it is listed, in case its store has dropped them.
-- Keywords that topi holds for a store are in sets, with the kind 'keyword'.
CREATE TABLE awaited_marks (
    id INTEGER PRIMARY KEY,
    place TEXT NOT NULL,
    first INTEGER NOT NULL,
    likeness INTEGER NOT NULL,
    made INTEGER NOT NULL,
    marks TEXT NOT NULL,
    keywords TEXT NOT NULL,
    -- The groups that it is then copied to.
    labels TEXT NOT NULL
);

-- The wait replaces the consent that expiry used to ask for.
DELETE FROM meta WHERE name = 'expiry consent';

-- When articles began to wait for expiry, in seconds since 1970. Of several rows the latest counts.
CREATE TABLE expiry_marks (
    group_id INTEGER NOT NULL REFERENCES groups ON DELETE CASCADE,
    time INTEGER NOT NULL,
    numbers BLOB NOT NULL
);
CREATE INDEX expiry_marks_of_group ON expiry_marks (group_id, time);

-- The account that each server's name stood for when it was last configured.
CREATE TABLE accounts (
    server TEXT PRIMARY KEY,
    -- A digest of where the account is, since a tunnel's command may hold a secret.
    address TEXT NOT NULL,
    -- The same, for people to read.
    label TEXT NOT NULL,
    -- It has yet to be compared with the servers that are no longer configured.
    is_new INTEGER NOT NULL,
    -- While it is new: the name now given to the account that had this one before.
    former TEXT
) WITHOUT ROWID;
