//! Commands, built so that no value can end one early.

#[derive(Clone)]
pub enum Piece {
    Text(String),
    Literal(Vec<u8>),
}

#[derive(Clone)]
pub struct Command(pub Vec<Piece>);

/// `value` as a quoted string. `None` if only a literal can hold it.
pub fn quoted(value: &[u8]) -> Option<String> {
    let text = str::from_utf8(value)
        .ok()
        .filter(|_| value.iter().all(|byte| (b' '..=b'~').contains(byte)))?;
    Some(format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\"")))
}

impl Command {
    /// `words` are topi's own, never the user's or a message's.
    pub fn new(words: impl Into<String>) -> Self {
        Self(vec![Piece::Text(words.into())])
    }

    pub fn words(mut self, words: impl Into<String>) -> Self {
        self.0.push(Piece::Text(words.into()));
        self
    }

    pub fn string(self, value: impl AsRef<[u8]>) -> Self {
        let value = value.as_ref();
        match quoted(value) {
            Some(text) => self.words(text),
            None => self.literal(value.into()),
        }
    }

    pub fn literal(mut self, value: Vec<u8>) -> Self {
        self.0.push(Piece::Literal(value));
        self
    }
}
