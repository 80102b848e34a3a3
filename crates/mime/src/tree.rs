//! Walking the tree of parts, and each entity's exact bytes.

use std::ops::{Range, RangeInclusive};

use crate::{Message, Part};

impl Message {
    /// The message itself, as the part that holds all others.
    pub fn root(&self) -> Part<'_> {
        Part::new(self, 0)
    }

    /// One of [`Self::parts`], counted from 1.
    pub fn part(&self, number: usize) -> Option<Part<'_>> {
        self.parts().nth(number.checked_sub(1)?)
    }

    /// The indexes of a node and all it contains.
    pub(crate) fn subtree(&self, index: usize) -> Range<usize> {
        let depth = self.nodes[index].depth;
        let inside = self.nodes[index + 1..].iter().take_while(|node| node.depth > depth).count();
        index..index + 1 + inside
    }
}

impl<'a> Part<'a> {
    /// The part's index in [`Message::all_parts`].
    pub fn index(self) -> usize {
        self.index
    }

    /// How many containers it lies in.
    pub fn depth(self) -> usize {
        self.node.depth
    }

    /// This part and all it contains, in reading order.
    pub fn subtree(self) -> impl Iterator<Item = Part<'a>> {
        self.message.subtree(self.index).map(move |index| Part::new(self.message, index))
    }

    /// The parts of a multipart, or the one message in a `message/rfc822`.
    pub fn children(self) -> impl Iterator<Item = Part<'a>> {
        self.subtree().filter(move |part| part.depth() == self.depth() + 1)
    }

    pub fn parent(self) -> Option<Part<'a>> {
        let before = &self.message.nodes[..self.index];
        let index = before.iter().rposition(|node| node.depth < self.depth())?;
        Some(Part::new(self.message, index))
    }

    /// The numbers by which users know it and what it contains. A multipart has none of its own.
    pub fn numbers(self) -> RangeInclusive<usize> {
        let is_numbered = |part: &Part| !part.is_multipart();
        let before = self.message.all_parts().take(self.index).filter(is_numbered).count();
        before + 1..=before + self.subtree().filter(is_numbered).count()
    }

    /// The part's head, empty line and encoded body as sent, which is what a signature covers. The
    /// line break before a boundary belongs to the boundary.
    pub fn raw(self) -> &'a [u8] {
        &self.message.buffers[self.node.buffer][self.node.head.start..self.node.body.end]
    }

    /// Where [`Self::raw`] lies in [`Message::raw`]. `None` in a container that was itself encoded.
    pub fn span(self) -> Option<Range<usize>> {
        (self.node.buffer == 0).then_some(self.node.head.start..self.node.body.end)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn entities_keep_their_exact_bytes_and_their_place() {
        let signed = "Content-Type: multipart/mixed; boundary=i\r\n\r\n--i\r\n\r\none \r\n--i\r\n\r\ntwo\r\n--i--\r\n";
        let raw = format!(
            "Content-Type: multipart/signed; boundary=o; Protocol=\"a/b\"\r\n\r\n--o\r\n{signed}\r\n\
             --o\r\nContent-ID: <s@example.org>\r\n\r\nsig\r\n--o--\r\n"
        );
        let message = Message::parse(raw.into(), None);
        let [content, signature] = Vec::from_iter(message.root().children())[..] else { panic!() };
        assert_eq!(message.root().parameter("protocol"), Some("a/b"));
        assert_eq!(content.raw(), signed.as_bytes());
        assert_eq!(&message.raw()[content.span().unwrap()], content.raw());
        assert_eq!((content.numbers(), signature.numbers()), (1..=2, 3..=3));
        assert_eq!(message.part(2).unwrap().parent().unwrap().index(), content.index());
        assert_eq!(signature.content_id().as_deref(), Some("s@example.org"));
        assert!(message.part(0).is_none() && message.root().parent().is_none());
    }
}
