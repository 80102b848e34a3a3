//! `[article]`.

use serde::Deserialize;

#[derive(Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct ArticleConfig {
    pub headers: Vec<String>,
}

impl Default for ArticleConfig {
    fn default() -> Self {
        let headers = [
            "From",
            "Subject",
            "Summary",
            "Keywords",
            "Newsgroups",
            "Followup-To",
            "To",
            "Cc",
            "Bcc",
            "Reply-To",
            "Date",
            "Organization",
            "Resent-From",
        ];
        Self { headers: headers.map(String::from).into() }
    }
}
