//! What is noted of single articles: bookmarks and the like.
