//! Walking through XML, by names without their prefixes.

use quick_xml::escape::unescape;
use quick_xml::events::{BytesStart, Event};
use topi_model::mail::charset;

use crate::{Failure, Result};

pub enum Node<'a> {
    Open(&'a str, Attributes<'a>),
    Close(&'a str),
    Text(&'a str),
}

#[derive(Clone, Copy)]
pub struct Attributes<'a>(&'a BytesStart<'a>);

impl Attributes<'_> {
    /// Empty if there is no such attribute.
    pub fn get(self, name: &str) -> String {
        let mut all = self.0.attributes();
        let mut sound = all.with_checks(false).map_while(|attribute| attribute.ok());
        let found = sound.find(|attribute| attribute.key.local_name().into_inner() == name);
        found.and_then(|it| Some(unescape(&it.value).ok()?.into_owned())).unwrap_or_default()
    }
}

/// Visits all but the elements named in `skipped`. Entities that the file defines stay undefined.
pub fn walk(xml: &[u8], skipped: &[&str], visit: &mut dyn FnMut(Node) -> Result) -> Result {
    let xml = charset::decode(xml, None, None);
    let mut reader = quick_xml::Reader::from_str(&xml);
    reader.config_mut().expand_empty_elements = true;
    reader.config_mut().allow_dangling_amp = true;
    let (mut depth, mut skipped_depth) = (0_usize, 0_usize);
    loop {
        match reader.read_event().map_err(|_| Failure::Damaged)? {
            Event::Eof if depth > 0 => return Err(Failure::Damaged),
            Event::Eof => return Ok(()),
            Event::Start(tag) => {
                let name = tag.local_name().into_inner();
                depth += 1;
                if skipped_depth > 0 || skipped.contains(&name) {
                    skipped_depth += 1;
                } else {
                    visit(Node::Open(name, Attributes(&tag)))?;
                }
            }
            Event::End(tag) => {
                depth = depth.saturating_sub(1);
                if skipped_depth > 0 {
                    skipped_depth -= 1;
                } else {
                    visit(Node::Close(tag.local_name().into_inner()))?;
                }
            }
            _ if skipped_depth > 0 => {}
            Event::Text(text) => visit(Node::Text(&text))?,
            Event::CData(text) => visit(Node::Text(&text))?,
            Event::GeneralRef(name) => {
                visit(Node::Text(&unescape(&format!("&{};", &*name)).unwrap_or_default()))?;
            }
            _ => {}
        }
    }
}
