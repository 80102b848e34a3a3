//! RFC 1524: which program shows a type.
//!
//! A mailcap command is a line for the shell. Nothing from a message is ever written into that
//! line: each `%s`, `%t` and `%{name}` becomes a reference to an environment variable.

#[derive(Clone, Debug, Default, PartialEq)]
pub struct MailcapEntry {
    pub mime_type: String,
    pub view: String,
    pub print: Option<String>,
    pub test: Option<String>,
    pub name_template: Option<String>,
    pub needs_terminal: bool,
    /// `copiousoutput`: the viewer writes text, which belongs in the article.
    pub is_copious: bool,
}

/// Whether `pattern`, such as `image/*` or `image`, takes in the type.
pub fn covers(pattern: &str, mime_type: &str) -> bool {
    let major = mime_type.split('/').next().unwrap_or_default();
    let pattern = pattern.strip_suffix("/*").unwrap_or(pattern);
    [mime_type, major, "*"].iter().any(|name| name.eq_ignore_ascii_case(pattern))
}

/// Splits at semicolons and undoes backslashes, but for that of `\%`.
fn fields(line: &str) -> Vec<String> {
    let (mut fields, mut field) = (Vec::new(), String::new());
    let mut chars = line.chars();
    while let Some(c) = chars.next() {
        match c {
            ';' => fields.push(std::mem::take(&mut field)),
            '\\' if !chars.as_str().starts_with('%') => field.extend(chars.next()),
            _ => field.push(c),
        }
    }
    fields.into_iter().chain([field]).map(|field| field.trim().into()).collect()
}

pub fn parse(text: &str) -> Vec<MailcapEntry> {
    let entry = |line: &str| {
        let mut fields = fields(line).into_iter();
        let mut entry = MailcapEntry {
            mime_type: fields.next()?,
            view: fields.next()?,
            ..MailcapEntry::default()
        };
        for field in fields {
            let (name, value) = field.split_once('=').unwrap_or((&field, ""));
            let value = Some(value.trim().to_owned());
            match &*name.trim().to_ascii_lowercase() {
                "print" => entry.print = value,
                "test" => entry.test = value,
                "nametemplate" => entry.name_template = value,
                "needsterminal" => entry.needs_terminal = true,
                "copiousoutput" => entry.is_copious = true,
                _ => {}
            }
        }
        Some(entry)
    };
    let text = text.replace("\r\n", "\n").replace("\\\n", "");
    text.lines().filter(|line| !line.trim_start().starts_with('#')).filter_map(entry).collect()
}

pub struct Script {
    pub text: String,
    pub variables: Vec<(String, String)>,
    /// The command names the file. One that does not wants the content on its standard input.
    pub names_file: bool,
}

/// `text` with only characters that mean nothing to a shell. Some entries hand their arguments to a
/// second shell.
pub fn shell_safe(text: &str) -> String {
    let is_harmless = |c: char| c.is_ascii_alphanumeric() || "._+-/".contains(c);
    text.trim_start_matches('-').replace(|c| !is_harmless(c), "_")
}

pub fn script<'a>(
    command: &str,
    file: &str,
    mime_type: &str,
    parameter: impl Fn(&str) -> Option<&'a str>,
) -> Script {
    let mut script = Script { text: String::new(), variables: Vec::new(), names_file: false };
    let (mut rest, mut quote) = (command, None);
    while let Some(c) = rest.chars().next() {
        rest = &rest[c.len_utf8()..];
        let value;
        (value, rest) = match (c, rest.as_bytes().first()) {
            ('%', Some(b's')) => {
                script.names_file = true;
                (file.to_owned(), &rest[1..])
            }
            ('%', Some(b't')) => (shell_safe(mime_type), &rest[1..]),
            ('%', Some(b'{')) => {
                let (name, after) = rest[1..].split_once('}').unwrap_or((&rest[1..], ""));
                (shell_safe(parameter(&name.to_ascii_lowercase()).unwrap_or_default()), after)
            }
            ('\\', Some(&next @ (b'%' | b'"' | b'\\'))) => {
                script.text.extend((next != b'%').then_some(c).into_iter().chain([next.into()]));
                rest = &rest[1..];
                continue;
            }
            _ => {
                if matches!(c, '\'' | '"') && quote.is_none_or(|open| open == c) {
                    quote = quote.xor(Some(c));
                }
                script.text.push(c);
                continue;
            }
        };
        let name = format!("TOPI_MAILCAP_{}", script.variables.len());
        script.text += &match quote {
            None => format!("\"${name}\""),
            Some('"') => format!("${{{name}}}"),
            Some(_) => format!("'\"${name}\"'"),
        };
        script.variables.push((name, value));
    }
    script
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn entries_are_read_and_values_stay_out_of_the_script() {
        let text = "# a; b\r\nImage/*; a %s '%t'\\; \\\r\nb \"%{Name}\" 5\\%; CopiousOutput; test = c\nbad\n";
        let [entry] = &parse(text)[..] else { panic!() };
        assert!(covers(&entry.mime_type, "image/png") && !covers("image/gif", "image/png"));
        assert!(entry.is_copious && entry.test.as_deref() == Some("c"));
        let script = script(&entry.view, "/a b", "image/png", |_| Some("-$(x) y"));
        let expected = r#"a "$TOPI_MAILCAP_0" ''"$TOPI_MAILCAP_1"''; b "${TOPI_MAILCAP_2}" 5%"#;
        assert_eq!(script.text, expected);
        let values = Vec::from_iter(script.variables.iter().map(|(_, value)| value));
        assert_eq!(values, ["/a b", "image/png", "__x__y"]);
    }
}
