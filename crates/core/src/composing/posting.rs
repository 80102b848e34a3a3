//! Posting news.

use topi_model::mail::{Message, header_name, split_head};

use crate::{Client, Error, Result, Task};

impl Client {
    /// Posts a finished article, on `server` or else the first news server. Gives the server.
    pub fn post(&self, article: &[u8], server: Option<&str>, task: &Task) -> Result<String> {
        let article = article.strip_prefix(b"\xef\xbb\xbf").unwrap_or(article);
        let message = Message::parse(article.into(), None);
        if message.head().text("newsgroups").is_none_or(|groups| groups.is_empty()) {
            return Err(Error::Usage(
                "the message has no Newsgroups header, and topi can send only news".into(),
            ));
        }
        let first = || {
            self.all_servers()
                .into_iter()
                .find(|server| server.is_news())
                .map(|server| server.name.clone())
        };
        let server = server.map(String::from).or_else(first).ok_or_else(|| {
            Error::Usage("there is no news server; configure one, or set NNTPSERVER".into())
        })?;
        if ["to", "cc", "bcc"].iter().any(|name| message.head().text(name).is_some()) {
            task.tell(&server, "the article is only posted; no copy goes by mail");
        }
        let head = split_head(article).0;
        let mut is_private = false;
        let public = head.split_inclusive(|&byte| byte == b'\n').filter(|line| {
            is_private = header_name(line).map_or(is_private, |name| {
                ["bcc", "resent-bcc", "gcc"].contains(&name.to_ascii_lowercase().as_str())
            });
            !is_private
        });
        let text = public.chain([&article[head.len()..]]).collect::<Vec<_>>().concat();
        self.with_link(&server, |link| link.news(task, |news, control| news.post(&text, control)))?;
        Ok(server)
    }
}
