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
