-- Further ways to say where a saved search looks, an item per line.
ALTER TABLE saved_searches ADD COLUMN scope_topics TEXT NOT NULL DEFAULT '';
ALTER TABLE saved_searches ADD COLUMN scope_patterns TEXT NOT NULL DEFAULT '';
-- Of the query's hits, it keeps those that this score file raises.
ALTER TABLE saved_searches ADD COLUMN score_file TEXT;
-- A Lua function that names the articles, then its arguments: a JSON list of strings.
ALTER TABLE saved_searches ADD COLUMN function TEXT;
