-- Scores that were set by hand, and outlast their visit.
CREATE TABLE scores (
    group_id INTEGER NOT NULL REFERENCES groups ON DELETE CASCADE,
    number INTEGER NOT NULL,
    score INTEGER NOT NULL,
    PRIMARY KEY (group_id, number)
) WITHOUT ROWID;

