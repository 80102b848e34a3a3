//! Making parts of files that lie encoded inside a text.

use topi_model::mail::transfer;

use crate::part::{Encoding, Node};
use crate::{Message, Part};

impl Message {
    /// Gives the part at `index` other content. Its head stays, and so does [`Self::raw`].
    pub fn set_content(&mut self, index: usize, content: &[u8]) {
        let head = Part::new(self, index).head_block();
        let (length, buffer) = (head.len(), [head, content].concat());
        let node = &mut self.nodes[index];
        (node.buffer, node.encoding) = (self.buffers.len(), Encoding::Plain);
        (node.head, node.body) = (0..length, length..buffer.len());
        self.buffers.push(buffer);
    }

    /// Adds an attachment after all parts, so that their numbers stay. [`Self::raw`] stays too.
    pub fn add_file(&mut self, name: &str, mime_type: &str, content: &[u8]) {
        let name = transfer::parameter("filename", name);
        self.add_part(mime_type, &format!("attachment;\n {name}"), content);
    }

    /// Like [`Self::add_file`], for a part of the message's text.
    pub fn add_text(&mut self, mime_type: &str, content: &[u8]) {
        self.add_part(mime_type, "inline", content);
    }

    fn add_part(&mut self, mime_type: &str, disposition: &str, content: &[u8]) {
        let head = format!("Content-Type: {mime_type}\nContent-Disposition: {disposition}\n");
        let spans = (0..head.len(), head.len()..head.len() + content.len());
        self.nodes.push(Node::new(head.as_bytes(), self.buffers.len(), spans, 1, mime_type, None));
        self.buffers.push([head.as_bytes(), content].concat());
    }
}
