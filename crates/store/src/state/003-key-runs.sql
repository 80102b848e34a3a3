-- A row of articles stands for so many neighbours from its number on. Their keys are of one
-- length, and follow each other in its key.
ALTER TABLE articles ADD COLUMN count INTEGER NOT NULL DEFAULT 1;
