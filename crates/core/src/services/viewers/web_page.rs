//! An article's HTML as a page for the browser.

use std::collections::HashMap;

use regex::{Captures, Regex};
use topi_mime::Message;
use topi_mime::html::{RemoteContent, Sanitized, escaped, sanitize};
use topi_mirror::Result;
use topi_model::mail::charset;

use super::files::File;
use super::{Launch, ViewerError, Viewers};
use crate::files::save_file;

const PICTURE: &str = "picture-";

/// The policy is a second guard, behind [`sanitize`].
fn start(remote: RemoteContent) -> String {
    let web = if remote == RemoteContent::Kept { " http: https:" } else { "" };
    format!(
        "<!DOCTYPE html>\n<meta charset=\"utf-8\">\n\
         <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; \
         script-src 'none'; style-src 'unsafe-inline'; img-src file: data:{web}; \
         font-src data:{web}; form-action 'none'; base-uri 'none'\">\n\
         <meta http-equiv=\"x-dns-prefetch-control\" content=\"off\">\n\
         <meta name=\"referrer\" content=\"no-referrer\">\n"
    )
}

/// An HTML file that loads nothing. It is in ASCII, and so right whatever charset a viewer is told.
pub(super) fn inert_file(file: &File) -> Vec<u8> {
    let html = charset::decode(&file.content, file.parameters.get("charset"), None);
    let mut page = start(RemoteContent::LeftOut);
    for c in sanitize(&html, PICTURE, RemoteContent::LeftOut).html.chars() {
        if c.is_ascii() { page.push(c) } else { page += &format!("&#{};", c as u32) }
    }
    page.into()
}

pub struct WebPage {
    pub launch: Launch,
    /// Whether the page names images or fonts that it will not load.
    pub has_gaps: bool,
}

impl Viewers {
    /// The pictures that the HTML names by `cid:` are saved beside the page.
    pub fn web_page(
        &self,
        message: &Message,
        with_headers: bool,
        remote: RemoteContent,
    ) -> Result<WebPage> {
        let parts = message.parts().filter(|part| part.mime_type() == "text/html");
        let html = Vec::from_iter(parts.map(|part| part.text())).join("\n<hr>\n");
        if html.is_empty() {
            return Err(ViewerError::NoHtml.into());
        }
        let images = message.parts().filter(|part| part.mime_type().starts_with("image/"));
        let images = Vec::from_iter(images.filter_map(|it| Some((it.content_id()?, it))));
        let name = |index| format!("{PICTURE}{index}");
        let names: HashMap<&str, String> =
            images.iter().enumerate().map(|(index, (id, _))| (&**id, name(index))).collect();
        let reference = Regex::new(r#"cid:([^\s"'<>()]+)"#).expect("it is well formed");
        let html = reference.replace_all(&html, |found: &Captures| {
            names.get(&found[1]).cloned().unwrap_or_else(|| found[0].into())
        });
        let Sanitized { html, has_gaps } = sanitize(&html, PICTURE, remote);
        let mut page = start(remote);
        if with_headers {
            for (name, value) in message.head().chosen(&self.settings.headers) {
                page += &format!("<b>{}:</b> {}<br>\n", escaped(&name), escaped(&value));
            }
            page += "<hr>\n";
        }
        let (folder, path) = self.private_file("article.html", (page + &html).as_bytes())?;
        for (index, (_, image)) in images.iter().enumerate() {
            save_file(&folder.path().join(name(index)), &image.content())?;
        }
        let launch = Launch { folder: Some(folder), ..self.browser(&path.to_string_lossy()) };
        Ok(WebPage { launch, has_gaps })
    }
}
