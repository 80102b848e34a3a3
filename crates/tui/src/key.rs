//! Keys, spelt as Emacs spells them: `n`, `SPC`, `C-M-k`, `<down>`.

use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};

/// `None` for keys that have no name.
pub fn key_name(event: KeyEvent) -> Option<String> {
    let mut control = event.modifiers.contains(KeyModifiers::CONTROL);
    let meta = event.modifiers.contains(KeyModifiers::ALT);
    let code = match event.code {
        // What terminals send for Backspace, Return and C-_.
        KeyCode::Char('h') if !meta && std::mem::take(&mut control) => KeyCode::Backspace,
        KeyCode::Char('j') if std::mem::take(&mut control) => KeyCode::Enter,
        KeyCode::Char('7' | '/') if control => KeyCode::Char('_'),
        code => code,
    };
    let name = match code {
        KeyCode::Char(' ') => "SPC".into(),
        KeyCode::Char(c) => c.to_string(),
        KeyCode::Enter => "RET".into(),
        KeyCode::Backspace => "DEL".into(),
        KeyCode::Tab => "TAB".into(),
        KeyCode::Esc => "ESC".into(),
        KeyCode::BackTab => "<backtab>".into(),
        KeyCode::Up => "<up>".into(),
        KeyCode::Down => "<down>".into(),
        KeyCode::Left => "<left>".into(),
        KeyCode::Right => "<right>".into(),
        KeyCode::PageUp => "<prior>".into(),
        KeyCode::PageDown => "<next>".into(),
        KeyCode::Home => "<home>".into(),
        KeyCode::End => "<end>".into(),
        KeyCode::F(number) => format!("<f{number}>"),
        _ => return None,
    };

    Some(format!("{}{}{name}", if control { "C-" } else { "" }, if meta { "M-" } else { "" }))
}

/// Whether [`key_name`] could give each of these keys.
pub fn is_valid(keys: &str) -> bool {
    const NAMED: [&str; 13] = [
        "SPC",
        "RET",
        "DEL",
        "TAB",
        "<backtab>",
        "<up>",
        "<down>",
        "<left>",
        "<right>",
        "<prior>",
        "<next>",
        "<home>",
        "<end>",
    ];
    keys.split(' ').all(|key| {
        let key = key.strip_prefix("C-").unwrap_or(key);
        let key = key.strip_prefix("M-").unwrap_or(key);
        let function = key.strip_prefix("<f").and_then(|rest| rest.strip_suffix('>'));
        key.chars().count() == 1
            || NAMED.contains(&key)
            || function.is_some_and(|number| number.parse::<u8>().is_ok())
    })
}

/// The argument typed before a command.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Prefix {
    is_given: bool,
    universals: usize,
    /// With its sign.
    digits: String,
    /// The letters typed after `M-i`.
    symbols: String,
    pub(crate) awaits_symbol: bool,
}

impl Prefix {
    /// Takes the key if it continues the argument.
    pub fn take(&mut self, key: &str) -> bool {
        if std::mem::take(&mut self.awaits_symbol) {
            self.symbols.push_str(key);
            return true;
        }
        let plain = key.strip_prefix("M-").unwrap_or(key);
        let is_digit = matches!(plain.as_bytes(), [b'0'..=b'9']) && self.digits.len() < 9;
        if is_digit || (plain == "-" && self.digits.is_empty()) {
            self.digits.push_str(plain);
        } else if key == "C-u" {
            self.universals += 1;
        } else {
            return false;
        }
        self.is_given = true;
        true
    }

    /// How often `C-u` was typed.
    pub fn universals(&self) -> usize {
        self.universals
    }

    pub fn has_symbol(&self, symbol: char) -> bool {
        self.symbols.contains(symbol)
    }

    pub fn is_given(&self) -> bool {
        self.is_given
    }

    /// `None` for no argument, or a bare `C-u`.
    pub fn number(&self) -> Option<i64> {
        if self.digits == "-" { Some(-1) } else { self.digits.parse().ok() }
    }

    /// How many times to act; negative means backwards.
    pub fn count(&self) -> i64 {
        self.number().unwrap_or(if self.is_given { 4 } else { 1 })
    }

    pub fn echo(&self) -> String {
        let number = self.is_given.then(|| format!("C-u {}", self.digits).trim_end().to_owned());
        let symbols = (self.awaits_symbol || !self.symbols.is_empty())
            .then(|| format!("M-i {}", self.symbols).trim_end().to_owned());
        Vec::from_iter(number.into_iter().chain(symbols)).join(" ")
    }
}
