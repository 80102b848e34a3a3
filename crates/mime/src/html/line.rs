//! Gathering words into blocks, with the white space that is meant and no other.

use topi_model::text::safe_line;

use super::blocks::{Block, Content, Look, Styled};
use super::characters::{Kind, kind, takes_joiner};
use super::style::WhiteSpace;

/// Quotes and lists that lie deeper are indented no further.
const MAX_INDENT: usize = 40;
const TAB_STOP: usize = 8;
/// More fixed spaces in running text are padding.
const MAX_SPACES: usize = 60;

/// What one quote or item puts before its lines.
struct Level {
    /// For the first line, until that is written.
    marker: Option<String>,
    indent: String,
}

/// The white space since the last word.
#[derive(Default)]
struct Blank {
    spaces: usize,
    /// It ends in a space that takes in any that follow.
    collapses: bool,
    /// It has unseen characters, so its width is not meant.
    is_padding: bool,
}

#[derive(Default)]
pub struct Writer {
    pub blocks: Vec<Block>,
    /// The block that is being written.
    pub line: Styled,
    /// The sum of the blocks' lengths, with that of `line`.
    pub length: usize,
    pub keeps_looks: bool,
    length_before_line: usize,
    column: usize,
    blank: Blank,
    last_look: Look,
    levels: Vec<Level>,
    wants_gap: bool,
    /// Some word of `line` is not preformatted.
    may_wrap: bool,
    is_preformatted: bool,
}

impl Writer {
    pub fn new(keeps_looks: bool) -> Self {
        Self { keeps_looks, ..Self::default() }
    }

    /// Takes text up to the end of its first word, and gives that word and the rest.
    pub fn next_word<'t>(&mut self, text: &'t str, mode: WhiteSpace) -> Option<(&'t str, &'t str)> {
        for (at, c) in text.char_indices() {
            match (kind(c), mode) {
                (Kind::Seen, _) => {
                    self.is_preformatted |= mode == WhiteSpace::Unwrapped;
                    self.may_wrap |= mode != WhiteSpace::Unwrapped;
                    let rest = &text[at..];
                    let end = rest.find(|c| kind(c) != Kind::Seen).unwrap_or(rest.len());
                    return Some(rest.split_at(end));
                }
                (Kind::Space, WhiteSpace::Collapsed) => self.space(),
                (Kind::Space, _) if c == '\n' && self.line.text.is_empty() => {
                    self.blank = Blank::default();
                    self.push(Content::Preformatted(Styled::default()));
                }
                (Kind::Space, _) if c == '\n' => self.end_line(),
                (Kind::Space, WhiteSpace::LinesKept) => self.space(),
                (Kind::Space, _) if c == '\t' => {
                    self.blank.spaces += TAB_STOP - (self.column + self.blank.spaces) % TAB_STOP;
                }
                (Kind::Space | Kind::FixedSpace, _) => {
                    self.blank.spaces += 1;
                    self.blank.collapses = false;
                    self.blank.is_padding |=
                        self.blank.spaces > MAX_SPACES && mode == WhiteSpace::Collapsed;
                }
                (Kind::Joiner, _) if self.takes_joiner() => {
                    self.write(c.encode_utf8(&mut [0; 4]), self.last_look);
                }
                (Kind::Joiner | Kind::Unseen, _) => {
                    self.blank.is_padding |= self.blank.spaces > 0 && mode == WhiteSpace::Collapsed;
                }
            }
        }
        None
    }

    fn takes_joiner(&self) -> bool {
        self.blank.spaces == 0 && self.line.text.ends_with(takes_joiner)
    }

    /// A space that collapses with its neighbours.
    pub fn space(&mut self) {
        if !self.blank.collapses && (self.blank.spaces > 0 || !self.line.text.is_empty()) {
            self.blank.spaces += 1;
        }
        self.blank.collapses = true;
    }

    fn write(&mut self, text: &str, look: Look) {
        self.line.push(text, if self.keeps_looks { look } else { Look::default() });
    }

    /// Adds text that does not count as the sender's, and gives where in the line it starts.
    pub fn sign(&mut self, text: &str, look: Look) -> usize {
        let Blank { mut spaces, is_padding, .. } = std::mem::take(&mut self.blank);
        if is_padding {
            spaces = usize::from(!self.line.text.is_empty());
        }
        let is_within = look == self.last_look && !self.line.text.is_empty();
        let link = look.link.filter(|_| look.link == self.last_look.link && self.column > 0);
        for _ in 0..spaces {
            self.write(" ", if is_within { look } else { Look { link, ..Look::default() } });
        }
        let start = self.line.text.len();
        self.write(&safe_line(text), look);
        self.column += spaces + text.chars().count();
        self.last_look = look;
        start
    }

    /// Adds a word of the sender's, and gives where in the line it starts.
    pub fn word(&mut self, word: &str, look: Look) -> usize {
        self.length += word.chars().count();
        self.sign(word, look)
    }

    /// Adds a sign to what was written last, even if its line has ended.
    pub fn attach(&mut self, sign: &str) {
        match self.blocks.last_mut().map(|block| &mut block.content) {
            Some(Content::Prose(last)) if self.line.text.is_empty() => {
                last.text.extend([" ", sign]);
            }
            _ if self.line.text.is_empty() => drop(self.sign(sign, Look::default())),
            _ => self.line.text.extend([" ", sign]),
        }
    }

    /// Takes back the line that is being written.
    pub fn take_line(&mut self) -> Styled {
        (self.blank, self.column) = (Blank::default(), 0);
        std::mem::take(&mut self.line)
    }

    pub fn end_line(&mut self) {
        // A paragraph of fixed spaces is how Outlook writes an empty line.
        let has_spaces = self.blank.spaces > 0;
        let mut line = self.take_line();
        let is_preformatted = self.is_preformatted && !self.may_wrap;
        (self.is_preformatted, self.may_wrap) = (false, false);
        line.truncate(line.text.trim_end().len());
        if line.text.is_empty() {
            self.wants_gap |= has_spaces;
        } else if is_preformatted {
            self.push(Content::Preformatted(line));
        } else {
            self.push(Content::Prose(line));
        }
    }

    /// `<br>`.
    pub fn break_line(&mut self, mode: WhiteSpace) {
        if mode == WhiteSpace::Unwrapped {
            self.next_word("\n", mode);
            return;
        }
        self.wants_gap |= self.line.text.is_empty();
        self.end_line();
    }

    pub fn gap(&mut self) {
        self.end_line();
        self.wants_gap = true;
    }

    pub fn rule(&mut self) {
        self.gap();
        self.push(Content::Rule);
    }

    fn push(&mut self, content: Content) {
        let (mut lead, mut indent) = (String::new(), String::new());
        for level in &mut self.levels {
            lead += level.marker.take().as_ref().unwrap_or(&level.indent);
            indent += &level.indent;
        }
        let length = self.length - std::mem::replace(&mut self.length_before_line, self.length);
        let has_gap_above = std::mem::take(&mut self.wants_gap);
        let is_heading = length > 0 && self.last_look.is_heading;
        self.blocks.push(Block { content, lead, indent, has_gap_above, is_heading, length });
    }

    /// How many characters stand before each line.
    pub fn indentation(&self) -> usize {
        self.levels.iter().map(|level| level.indent.len()).sum()
    }

    /// Puts `indent`, which is ASCII, before each line from now on.
    pub fn indent(&mut self, indent: &str) {
        if !indent.is_empty() && self.indentation() + indent.len() <= MAX_INDENT {
            self.levels.push(Level { marker: None, indent: indent.into() });
        }
    }

    /// Puts `marker` before the next line, and indents those that follow.
    pub fn hang(&mut self, marker: &str) {
        let indent = " ".repeat(marker.chars().count() + 1);
        if self.indentation() + indent.len() <= MAX_INDENT {
            self.levels.push(Level { marker: Some(format!("{marker} ")), indent });
        } else {
            self.sign(marker, Look::default());
            self.space();
        }
    }

    /// For [`Self::unindent_to`].
    pub fn depth(&self) -> usize {
        self.levels.len()
    }

    pub fn unindent_to(&mut self, depth: usize) {
        self.levels.truncate(depth);
    }
}
