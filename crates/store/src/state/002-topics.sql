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

