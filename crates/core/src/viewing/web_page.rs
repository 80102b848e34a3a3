//! An article's HTML as a page for the browser.

use std::collections::HashMap;

use regex::{Captures, Regex};
use topi_model::mail::Message;

use super::Launch;
use super::viewers::private_file;
use crate::{Client, Error, Result, save_file};

/// The page is a local file, where a script could do more harm than on the web.
const START: &str = "<!DOCTYPE html>\n<meta charset=\"utf-8\">\n\
    <meta http-equiv=\"Content-Security-Policy\" content=\"script-src 'none'; object-src 'none'; frame-src 'none'\">\n";

fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

impl Client {
    /// The pictures that the HTML names by `cid:` are saved beside the page.
    pub fn web_page(&self, message: &Message, with_headers: bool) -> Result<Launch> {
        let parts = message.parts().filter(|part| part.mime_type() == "text/html");
        let html = Vec::from_iter(parts.map(|part| part.text())).join("\n<hr>\n");
        if html.is_empty() {
            return Err(Error::NotFound("this article has no HTML".into()));
        }
        let images = message.parts().filter(|part| part.mime_type().starts_with("image/"));
        let images = Vec::from_iter(images.filter_map(|it| Some((it.content_id()?, it))));
        let name = |index| format!("picture-{index}");
        let names: HashMap<&str, String> =
            images.iter().enumerate().map(|(index, (id, _))| (&**id, name(index))).collect();
        let reference = Regex::new(r#"cid:([^\s"'<>()]+)"#).expect("it is well formed");
        let html = reference.replace_all(&html, |found: &Captures| {
            names.get(&found[1]).cloned().unwrap_or_else(|| found[0].into())
        });
        let mut page = START.to_owned();
        if with_headers {
            for (name, value) in message.head().chosen(&self.config.article.headers) {
                page += &format!("<b>{}:</b> {}<br>\n", escaped(&name), escaped(&value));
            }
            page += "<hr>\n";
        }
        let (folder, path) = private_file("article.html", (page + &html).as_bytes())?;
        for (index, (_, image)) in images.iter().enumerate() {
            save_file(&folder.path().join(name(index)), &image.content())?;
        }
        Ok(Launch { folder: Some(folder), ..self.browser(&path.to_string_lossy()) })
    }
}
