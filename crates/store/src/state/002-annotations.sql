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

