//! Walking a page's tree, and writing down what a reader would see.

use super::Form;
use super::blocks::{Block, Look};
use super::characters::shifted_digits;
use super::dom::{Content, Dom, Node};
use super::line::Writer;
use super::links::{LONG_URL, Links, shortened, spells_out};
use super::lists::{List, bullet, is_list};
use super::sheet::Sheet;
use super::style::{Display, Inherited, Progress, Style, WhiteSpace};
use super::tables::Draft;

/// In pixels: a picture that only tracks or spaces, and one that is worth a mention with no name.
const SPACER: f32 = 4.0;
const LARGE_PICTURE: f32 = 100.0;
const UNNAMED_PICTURE: &str = "[image]";
/// A cell with more characters is a paragraph of its own.
const PARAGRAPH: usize = 60;
/// So is a cell with more lines.
const PARAGRAPH_LINES: usize = 2;
/// Deeper elements are read without recursion, and make no quotes, lists or tables.
const MAX_DEPTH: usize = 400;
/// In bytes, of what Word puts before an item.
const MAX_MARKER: usize = 12;

struct Reader<'a> {
    dom: &'a Dom,
    sheet: Sheet,
    form: Form,
    out: Writer,
    links: Links,
    lists: Vec<List>,
    tables: Vec<Draft>,
    progress: Progress,
    /// Where the text of the open link starts: after so many blocks, at this byte of the line.
    link_start: Option<(usize, usize)>,
    depth: usize,
}

pub fn read(dom: &Dom, form: Form, inherited: Inherited) -> (Vec<Block>, Links) {
    let mut reader = Reader {
        dom,
        sheet: Sheet::of(dom),
        form,
        out: Writer::new(form == Form::Screen),
        links: Links::default(),
        lists: Vec::new(),
        tables: Vec::new(),
        progress: Progress::Opening,
        link_start: None,
        depth: 0,
    };
    reader.children(&dom.nodes[0], Display::Block, inherited);
    reader.out.end_line();
    (reader.out.blocks, reader.links)
}

fn is_unread(node: &Node) -> bool {
    matches!(
        node.tag(),
        "" | "head" | "title" | "style" | "script" | "template" | "iframe" | "noembed" | "noframes"
    ) || matches!(node.tag(), "datalist" | "desc" | "metadata")
}

/// Whether the element holds an earlier message, by the marks that mail programs give it.
fn is_cited(dom: &Dom, node: &Node) -> bool {
    match node.tag() {
        "blockquote" => {
            node.attribute("type").is_some_and(|it| it.eq_ignore_ascii_case("cite"))
                || has_class(node, "_quote")
        }
        "div" if has_class(node, "gmail_quote") => {
            let is_quote = |it: &Node| it.tag() == "blockquote";
            let introduces = |it: &Node| has_class(it, "gmail_attr") && ends_in_colon(dom, it);
            dom.children(node).any(introduces)
                && !dom.children(node).any(|it| is_quote(it) || dom.children(it).any(is_quote))
        }
        "div" => has_class(node, "yahoo_quoted") || node.attribute("name") == Some("quote"),
        _ => false,
    }
}

/// A program that quotes another's message may put a prefix before its classes.
fn has_class(node: &Node, name: &str) -> bool {
    node.classes().any(|class| class.ends_with(name))
}

/// As `Bo wrote:` does, and the head of a forward does not.
fn ends_in_colon(dom: &Dom, node: &Node) -> bool {
    let texts = dom.children(node).filter_map(|child| match &child.content {
        Content::Text(text) => Some(text.trim()).filter(|text| !text.is_empty()),
        _ => None,
    });
    let texts = Vec::from_iter(texts);
    matches!(texts[..], [first, ..] if !first.starts_with("--")) && texts.concat().ends_with(':')
}

impl Reader<'_> {
    fn children(&mut self, node: &Node, display: Display, inherited: Inherited) {
        if self.depth > MAX_DEPTH {
            return self.deep_children(node, inherited);
        }
        self.depth += 1;
        for child in self.dom.children(node) {
            match &child.content {
                Content::Text(text) => self.text(node, text, inherited),
                _ if is_unread(child) => {}
                _ => self.element(child, inherited),
            }
            if display == Display::Flex {
                self.out.space();
            }
        }
        self.depth -= 1;
    }

    fn deep_children(&mut self, node: &Node, inherited: Inherited) {
        let dom = self.dom;
        // Each open element with its children to come, whether it is a block, and its own link.
        let mut open = vec![(node, node.children.iter(), inherited, false, None)];
        while let Some(last) = open.last_mut() {
            let (parent, inherited, is_block, link) = (last.0, last.2, last.3, last.4);
            let Some(child) = last.1.next().map(|&index| &dom.nodes[index]) else {
                open.pop();
                if let Some(index) = link {
                    self.close_link(index, inherited.look);
                }
                if is_block {
                    self.out.end_line();
                }
                continue;
            };
            if let Content::Text(text) = &child.content {
                self.text(parent, text, inherited);
            } else if !is_unread(child) {
                let style = self.sheet.style_of(dom, child);
                if style.hides_all(self.progress) {
                    continue;
                }
                let mut inherited = inherited.with(&style, self.progress);
                let is_block = matches!(style.display, Display::Block | Display::Flex);
                if is_block {
                    self.out.end_line();
                }
                if matches!(child.tag(), "br" | "img" | "input") {
                    self.content(child, &style, inherited);
                }
                let link = self.open_link(child, &mut inherited);
                open.push((child, child.children.iter(), inherited, is_block, link));
            }
        }
    }

    fn text(&mut self, parent: &Node, text: &str, inherited: Inherited) {
        if inherited.hides_text() {
            if text.contains(char::is_whitespace) {
                self.out.space();
            }
            return;
        }
        let digits = shifted_digits(parent.tag(), text).filter(|_| self.form != Form::Search);
        let text = inherited.font.read(digits.as_deref().unwrap_or(text));
        let mut rest = &*text;
        while let Some((word, after)) = self.out.next_word(rest, inherited.white_space) {
            rest = after;
            let is_prose = inherited.white_space != WhiteSpace::Unwrapped;
            let may_shorten =
                self.form == Form::Screen && is_prose && inherited.look.link.is_none();
            if may_shorten && word.len() > LONG_URL && self.bare_url(word, inherited.look) {
                continue;
            }
            let start = self.out.word(word, inherited.look);
            self.note_written(start);
        }
    }

    fn note_written(&mut self, start: usize) {
        self.progress = Progress::Begun;
        self.link_start.get_or_insert((self.out.blocks.len(), start));
    }

    /// Writes a long URL as a short link. False if the word is none.
    fn bare_url(&mut self, word: &str, look: Look) -> bool {
        let url = word.trim_end_matches(['.', ',', ';', '!', '?']);
        let Some(short) = shortened(url) else { return false };
        let start = self.out.word(&short, Look { link: self.links.add(url), ..look });
        self.out.sign(&word[url.len()..], look);
        self.note_written(start);
        true
    }

    fn element(&mut self, node: &Node, inherited: Inherited) {
        let style = self.sheet.style_of(self.dom, node);
        let inherited = if matches!(node.tag(), "html" | "body") {
            // A page that is hidden as a whole waits for a script to show it.
            let mut inherited = inherited.with(&style, Progress::Begun);
            inherited.is_invisible = false;
            inherited
        } else if style.hides_all(self.progress) {
            return;
        } else {
            inherited.with(&style, self.progress)
        };
        let is_always_block = matches!(node.tag(), "table" | "caption" | "tr" | "td" | "th" | "hr");
        if is_always_block || matches!(style.display, Display::Block | Display::Flex) {
            return self.block(node, &style, inherited);
        }
        let is_spaced = style.display == Display::Spaced || style.has_room_beside();
        if is_spaced {
            self.out.space();
        }
        self.content(node, &style, inherited);
        if is_spaced || node.tag() == "li" {
            self.out.space();
        }
    }

    fn block(&mut self, node: &Node, style: &Style, inherited: Inherited) {
        self.out.end_line();
        let is_outer_list = is_list(node) && self.lists.is_empty();
        if style.has_gap_above() || is_outer_list {
            self.out.gap();
        }
        let depth = self.out.depth();
        if is_cited(self.dom, node) {
            self.out.indent("> ");
        } else if self.form.is_laid_out() && !inherited.is_invisible {
            self.open_block(node, style);
        }
        let (start, length) = (self.out.blocks.len(), self.out.length);
        self.content(node, style, inherited);
        self.out.end_line();
        if self.form.is_laid_out() {
            self.close_block(node, style, start, self.out.length - length);
        }
        self.out.unindent_to(depth);
        if style.has_gap_below() || is_outer_list {
            self.out.gap();
        }
    }

    fn open_block(&mut self, node: &Node, style: &Style) {
        match node.tag() {
            "hr" => self.out.rule(),
            "div" | "p" if style.has_top_border => self.out.rule(),
            // Gmail indents with a quote that has no border.
            "blockquote" if style.is_borderless => self.out.indent("    "),
            "blockquote" => self.out.indent("> "),
            "dd" => self.out.indent("  "),
            "li" => {
                let depth = self.lists.len().saturating_sub(1);
                let marker = match self.lists.last_mut() {
                    Some(list) => list.marker(node, style, depth),
                    None => Some(bullet(0).into()),
                };
                if let Some(marker) = marker {
                    self.out.hang(&marker);
                }
            }
            _ if is_list(node) => match self.dom.parent(node).map(Node::tag) {
                Some("ol") => self.out.indent("   "),
                Some("ul") => self.out.indent("  "),
                _ => {}
            },
            _ => {
                let level = style.word_list_level.unwrap_or(1).clamp(1, 9);
                self.out.indent(&"  ".repeat(level - 1));
            }
        }
    }

    /// The element's blocks begin at `start`, and have `length` characters.
    fn close_block(&mut self, node: &Node, style: &Style, start: usize, length: usize) {
        let Some(table) = self.tables.last_mut() else { return };
        let end = self.out.blocks.len();
        match node.tag() {
            "td" | "th" => {
                table.add_cell(node, style, end);
                if (length > PARAGRAPH && start < end) || end - start > PARAGRAPH_LINES {
                    self.out.blocks[start].has_gap_above = true;
                    self.out.gap();
                }
            }
            "caption" => table.add_caption(end),
            "tr" => {
                table.end_row(self.dom.parent(node).is_some_and(|it| it.tag() == "thead"));
                if start == end {
                    self.out.gap();
                }
            }
            _ => {}
        }
    }

    fn content(&mut self, node: &Node, style: &Style, inherited: Inherited) {
        match node.tag() {
            "br" if inherited.hides_text() && self.out.line.text.is_empty() => {}
            "br" => self.out.break_line(inherited.white_space),
            "img" => self.picture(node, style, inherited),
            "input" => self.input(node, inherited),
            "a" | "area" => {
                let mut inherited = inherited;
                let link = self.open_link(node, &mut inherited);
                self.children(node, style.display, inherited);
                if let Some(index) = link {
                    self.close_link(index, inherited.look);
                }
            }
            "table" if self.form.is_laid_out() => self.table(node, style, inherited),
            "q" if !inherited.hides_text() => {
                self.out.sign("“", inherited.look);
                self.children(node, style.display, inherited);
                self.out.sign("”", inherited.look);
            }
            _ if is_list(node) => {
                self.lists.push(List::new(self.dom, node, style));
                self.children(node, style.display, inherited);
                self.lists.pop();
            }
            _ if style.is_word_list_marker && self.out.line.text.is_empty() => {
                self.children(node, style.display, inherited);
                if self.out.line.text.len() > MAX_MARKER {
                    return;
                }
                match self.out.take_line().text.trim() {
                    "" => {}
                    "o" => self.out.hang(bullet(1)),
                    "·" | "\u{f0b7}" => self.out.hang(bullet(0)),
                    marker => self.out.hang(marker),
                }
            }
            _ => self.children(node, style.display, inherited),
        }
    }

    fn table(&mut self, node: &Node, style: &Style, inherited: Inherited) {
        self.tables.push(Draft::new(node, self.out.blocks.len(), self.out.indentation()));
        self.children(node, style.display, inherited);
        self.out.end_line();
        if let Some(table) = self.tables.pop()
            && table.arrange(&mut self.out.blocks)
        {
            self.out.gap();
        }
    }

    fn input(&mut self, node: &Node, inherited: Inherited) {
        let kind = node.attribute("type").unwrap_or("text").to_ascii_lowercase();
        if matches!(&*kind, "text" | "submit" | "button") {
            self.text(node, node.attribute("value").unwrap_or_default(), inherited);
        }
    }

    fn picture(&mut self, node: &Node, style: &Style, inherited: Inherited) {
        let sizes = || [style.width, style.height].into_iter().flatten();
        if inherited.is_invisible || sizes().any(|size| size <= SPACER) {
            return;
        }
        self.progress = Progress::Begun;
        let mut words = Writer::new(false);
        let mut rest = node.attribute("alt").unwrap_or_default();
        while let Some((word, after)) = words.next_word(rest, WhiteSpace::Collapsed) {
            words.word(word, Look::default());
            rest = after;
        }
        let name = words.line.text;
        let is_emoji = !name.is_ascii() && !name.contains(char::is_alphanumeric);
        if is_emoji {
            let start = self.out.word(&name, inherited.look);
            return self.note_written(start);
        }
        // An empty description says that the picture is only an ornament.
        let is_notable = inherited.look.link.is_some()
            || (node.attribute("alt").is_none() && sizes().any(|size| size >= LARGE_PICTURE));
        let sign = match self.form {
            Form::Preview => return,
            Form::Search => name,
            _ if !name.is_empty() => format!("[image: {name}]"),
            _ if is_notable && !self.out.line.text.ends_with(UNNAMED_PICTURE) => {
                UNNAMED_PICTURE.into()
            }
            _ => return,
        };
        if !sign.is_empty() {
            self.out.space();
            let start = self
                .out
                .sign(&sign, Look { is_faint: true, link: inherited.look.link, ..Look::default() });
            self.note_written(start);
            self.out.space();
        }
    }

    /// The index of the element's target, if it has one.
    fn open_link(&mut self, node: &Node, inherited: &mut Inherited) -> Option<usize> {
        let index = self.links.add(node.attribute("href").filter(|_| !inherited.is_invisible)?)?;
        (inherited.look.link, self.link_start) = (Some(index), None);
        Some(index)
    }

    fn close_link(&mut self, index: usize, look: Look) {
        let Some((blocks, start)) = self.link_start else { return };
        let line = self.out.line.text.get(start..).filter(|_| blocks == self.out.blocks.len());
        let (text, target) = (line.unwrap_or_default(), &self.links.targets[index]);
        match self.form {
            Form::Screen => {
                if let Some(short) = shortened(text) {
                    self.out.line.truncate(start);
                    self.out.line.push(&short, look);
                }
            }
            Form::Quote if target.len() > LONG_URL => {}
            Form::Text | Form::Quote if text.is_empty() || !spells_out(text, target) => {
                self.out.attach(&self.links.reference(index));
            }
            _ => {}
        }
    }
}
