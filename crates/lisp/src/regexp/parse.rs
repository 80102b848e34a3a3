//! The syntax of Emacs regexps, where most signs are special only in some places.

use super::RegexpErrorKind as Kind;

const MAX_DEPTH: usize = 30;
/// Characters and classes, with counted repeats written out.
const MAX_SIZE: usize = 100_000;
const MAX_GROUP_NUMBER: usize = 1000;
const MAX_GROUPS: usize = 5000;
/// A named class takes about this many times the room of a character.
const NAMED_CLASS_SIZE: usize = 50;

pub(super) enum Node {
    Char(char),
    AnyButNewline,
    Set {
        negated: bool,
        members: Vec<Member>,
    },
    Anchor(&'static str),
    Edge(Edge),
    /// Counts opening brackets, from 1.
    BackReference(usize),
    Capture(Box<Node>),
    Repeat {
        node: Box<Node>,
        min: usize,
        max: Option<usize>,
        greedy: bool,
    },
    Sequence(Vec<Node>),
    Alternation(Vec<Node>),
}

pub(super) enum Member {
    Range(char, char),
    /// A class in the syntax of the `regex` crate, to go between brackets.
    Class(&'static str),
    Word,
}

#[derive(Clone, Copy)]
pub(super) enum Edge {
    Word,
    NotWord,
    WordStart,
    WordEnd,
    SymbolStart,
    SymbolEnd,
}

pub(super) const SYMBOL_SIGNS: &str = r"_\-+*/\&|<>=";
const BLANKS: &str = r"\t\n\f\r\p{Zs}";

type Result<T> = std::result::Result<T, Kind>;

/// The tree, and Emacs' number for each of its groups.
pub(super) fn parse(pattern: &str) -> Result<(Node, Vec<usize>)> {
    if pattern.len() > 4 * MAX_SIZE {
        return Err(Kind::TooLarge);
    }
    let mut parser = Parser { rest: pattern, groups: Vec::new(), open: Vec::new() };
    let tree = parser.alternation(0)?;
    if !parser.rest.is_empty() {
        return Err(Kind::UnopenedGroup);
    }
    if size(&tree) > MAX_SIZE { Err(Kind::TooLarge) } else { Ok((tree, parser.groups)) }
}

fn size(node: &Node) -> usize {
    match node {
        Node::Set { members, .. } if members.iter().any(|m| !matches!(m, Member::Range(..))) => {
            NAMED_CLASS_SIZE
        }
        Node::Capture(node) => size(node),
        Node::Repeat { node, min, max, .. } => {
            size(node).max(1).saturating_mul(max.unwrap_or(*min).max(1))
        }
        Node::Sequence(nodes) | Node::Alternation(nodes) => {
            nodes.iter().map(size).fold(0, usize::saturating_add)
        }
        _ => 1,
    }
}

struct Parser<'a> {
    rest: &'a str,
    groups: Vec<usize>,
    /// Indexes into `groups` of those not yet closed.
    open: Vec<usize>,
}

impl Parser<'_> {
    fn eat(&mut self, prefix: &str) -> bool {
        self.rest.strip_prefix(prefix).map(|rest| self.rest = rest).is_some()
    }

    fn bump(&mut self) -> Option<char> {
        let c = self.rest.chars().next()?;
        self.rest = &self.rest[c.len_utf8()..];
        Some(c)
    }

    fn number(&mut self) -> Option<usize> {
        let length = self.rest.bytes().take_while(u8::is_ascii_digit).count();
        let (digits, rest) = self.rest.split_at(length);
        self.rest = rest;
        (length > 0).then(|| digits.parse().unwrap_or(usize::MAX))
    }

    fn at_end_of_branch(&self) -> bool {
        self.rest.is_empty() || self.rest.starts_with(r"\|") || self.rest.starts_with(r"\)")
    }

    fn alternation(&mut self, depth: usize) -> Result<Node> {
        let mut branches = vec![self.sequence(depth)?];
        while self.eat(r"\|") {
            branches.push(self.sequence(depth)?);
        }
        Ok(Node::Alternation(branches))
    }

    fn sequence(&mut self, depth: usize) -> Result<Node> {
        let mut nodes = Vec::new();
        if self.eat("^") {
            nodes.push(Node::Anchor("^"));
        }
        while !self.at_end_of_branch() {
            let atom = self.atom(depth)?;
            nodes.push(self.repeated(atom, depth)?);
        }
        Ok(Node::Sequence(nodes))
    }

    fn repeated(&mut self, mut node: Node, depth: usize) -> Result<Node> {
        for _ in depth..=MAX_DEPTH {
            let (min, max, greedy) = if self.eat(r"\{") {
                let (min, max) = self.interval()?;
                (min, max, true)
            } else if self.rest.starts_with(['*', '+', '?']) {
                self.operators()
            } else {
                return Ok(node);
            };
            node = match node {
                Node::Anchor(_) | Node::Edge(_) if min == 0 => Node::Sequence(Vec::new()),
                Node::Anchor(_) | Node::Edge(_) => node,
                _ => Node::Repeat { node: Box::new(node), min, max, greedy },
            };
        }
        Err(Kind::TooDeep { limit: MAX_DEPTH })
    }

    /// A run of `*`, `+` and `?` is one operator.
    fn operators(&mut self) -> (usize, Option<usize>, bool) {
        let (mut none, mut many, mut greedy) = (false, false, true);
        while self.rest.starts_with(['*', '+', '?']) {
            match self.bump() {
                Some('?') if none || many => greedy = false,
                sign => {
                    none |= sign != Some('+');
                    many |= sign != Some('?');
                }
            }
        }
        (usize::from(!none), (!many).then_some(1), greedy)
    }

    fn interval(&mut self) -> Result<(usize, Option<usize>)> {
        let min = self.number().unwrap_or(0);
        let max = if self.eat(",") { self.number() } else { Some(min) };
        if !self.eat(r"\}") || max.is_some_and(|max| max < min) {
            return Err(Kind::BadCount);
        }
        Ok((min, max))
    }

    fn atom(&mut self, depth: usize) -> Result<Node> {
        Ok(match self.bump().unwrap_or_default() {
            '.' => Node::AnyButNewline,
            '$' if self.at_end_of_branch() => Node::Anchor("$"),
            '[' => self.set()?,
            '\\' => self.escape(depth)?,
            c => Node::Char(c),
        })
    }

    fn escape(&mut self, depth: usize) -> Result<Node> {
        let set = |negated, member| Node::Set { negated, members: vec![member] };
        Ok(match self.bump().ok_or(Kind::TrailingBackslash)? {
            '(' => self.group(depth + 1)?,
            '`' => Node::Anchor(r"\A"),
            '\'' => Node::Anchor(r"\z"),
            'b' => Node::Edge(Edge::Word),
            'B' => Node::Edge(Edge::NotWord),
            '<' => Node::Edge(Edge::WordStart),
            '>' => Node::Edge(Edge::WordEnd),
            '_' if self.eat("<") => Node::Edge(Edge::SymbolStart),
            '_' if self.eat(">") => Node::Edge(Edge::SymbolEnd),
            '_' => return Err(Kind::BadSymbolEdge),
            '=' => return Err(Kind::NeedsBuffer),
            c @ ('w' | 'W') => set(c == 'W', Member::Word),
            c @ ('s' | 'S') => set(c == 'S', syntax_class(self.bump())?),
            c @ ('c' | 'C') => set(c == 'C', category(self.bump())?),
            digit @ '1'..='9' => self.back_reference(digit as usize - '0' as usize)?,
            c => Node::Char(c),
        })
    }

    fn back_reference(&self, number: usize) -> Result<Node> {
        match self.groups.iter().rposition(|&group| group == number) {
            Some(index) if !self.open.contains(&index) => Ok(Node::BackReference(index + 1)),
            _ => Err(Kind::EarlyBackReference(number)),
        }
    }

    fn group(&mut self, depth: usize) -> Result<Node> {
        if depth > MAX_DEPTH {
            return Err(Kind::TooDeep { limit: MAX_DEPTH });
        }
        if self.groups.len() == MAX_GROUPS {
            return Err(Kind::TooManyGroups { limit: MAX_GROUPS });
        }
        let number = if self.eat("?") {
            let number = self.number();
            if !self.eat(":") || number.is_some_and(|n| !(1..=MAX_GROUP_NUMBER).contains(&n)) {
                return Err(Kind::BadGroupNumber);
            }
            number
        } else {
            Some(self.groups.iter().max().map_or(1, |last| last + 1))
        };
        if let Some(number) = number {
            self.open.push(self.groups.len());
            self.groups.push(number);
        }
        let inner = self.alternation(depth)?;
        if !self.eat(r"\)") {
            return Err(Kind::UnclosedGroup);
        }
        if number.is_none() {
            return Ok(inner);
        }
        self.open.pop();
        Ok(Node::Capture(Box::new(inner)))
    }

    /// Reads what follows a `[`. A backslash is an ordinary character here, and so is a `]` that
    /// comes first.
    fn set(&mut self) -> Result<Node> {
        let negated = self.eat("^");
        let mut members = Vec::new();
        while members.is_empty() || !self.eat("]") {
            if let Some(member) = self.named_class()? {
                members.push(member);
                continue;
            }
            let first = self.bump().ok_or(Kind::UnclosedSet)?;
            let is_range = !self.rest.starts_with("-]") && self.eat("-");
            let last = if is_range { self.bump().ok_or(Kind::UnclosedSet)? } else { first };
            members.push(Member::Range(first, last));
        }
        Ok(Node::Set { negated, members })
    }

    fn named_class(&mut self) -> Result<Option<Member>> {
        let Some(inside) = self.rest.strip_prefix("[:") else { return Ok(None) };
        let (name, rest) =
            inside.split_at(inside.bytes().take_while(u8::is_ascii_alphabetic).count());
        let Some(rest) = rest.strip_prefix(":]") else { return Ok(None) };
        self.rest = rest;
        Ok(Some(Member::Class(match name {
            "word" => return Ok(Some(Member::Word)),
            "alpha" => r"\p{L}\p{M}\p{Nl}",
            "alnum" => r"\p{L}\p{M}\p{Nl}\p{Nd}",
            "digit" => "0-9",
            "xdigit" => "0-9a-fA-F",
            "upper" => r"\p{Lu}",
            "lower" => r"\p{Ll}",
            "space" => BLANKS,
            "blank" => r"\t\p{Zs}",
            "punct" => r"\p{P}\p{S}",
            "cntrl" => r"\x00-\x1f",
            "graph" => r"\p{L}\p{M}\p{N}\p{P}\p{S}",
            "print" => r"\p{L}\p{M}\p{N}\p{P}\p{S}\p{Zs}",
            "ascii" | "unibyte" => r"\x00-\x7f",
            "nonascii" | "multibyte" => return Ok(Some(Member::Range('\u{80}', char::MAX))),
            _ => return Err(Kind::UnknownClass(name.into())),
        })))
    }
}

/// The classes of Emacs' standard syntax table.
fn syntax_class(code: Option<char>) -> Result<Member> {
    Ok(Member::Class(match code.ok_or(Kind::NoSyntaxClass)? {
        'w' => return Ok(Member::Word),
        '-' | ' ' => BLANKS,
        '_' => SYMBOL_SIGNS,
        '.' => r".,;:?!#@\~\^'`",
        '(' => r"(\[{",
        ')' => r")\]}",
        '"' => "\"",
        '\\' => r"\\",
        // That table has no characters of the other classes, so this range is empty.
        _ => return Ok(Member::Range('b', 'a')),
    }))
}

/// The categories that stand for scripts.
fn category(code: Option<char>) -> Result<Member> {
    Ok(Member::Class(match code {
        Some('a') => r"\x20-\x7f",
        Some('l') => r"\x20-\x7f\p{Latin}",
        Some('b') => r"\p{Arabic}",
        Some('c' | 'C') => r"\p{Han}",
        Some('g') => r"\p{Greek}",
        Some('h' | 'N') => r"\p{Hangul}",
        Some('j') => r"\p{Han}\p{Hiragana}\p{Katakana}",
        Some('H') => r"\p{Hiragana}",
        Some('k' | 'K') => r"\p{Katakana}",
        Some('t') => r"\p{Thai}",
        Some('w') => r"\p{Hebrew}",
        Some('y' | 'Y') => r"\p{Cyrillic}",
        _ => return Err(Kind::UnknownCategory),
    }))
}
