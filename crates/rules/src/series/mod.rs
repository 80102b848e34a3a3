//! Files and patches that come in several articles.
