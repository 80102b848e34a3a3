//! NoCeM notices, in which an issuer lists news articles not worth seeing.

/// The longest Message-ID of RFC 5536. An id is copied for each of its groups, so it needs a limit.
const MAX_ID_BYTES: usize = 250;

#[derive(Debug, Default, PartialEq)]
pub struct Notice {
    pub issuer: String,
    /// The notice's type, such as `spam`.
    pub kind: String,
    /// Each Message-ID with one of its newsgroups.
    pub articles: Vec<(String, String)>,
}

impl Notice {
    /// `None` unless `text` holds a whole notice that asks for hiding.
    pub fn parse(text: &str) -> Option<Self> {
        let (_, rest) = text.split_once("@BEGIN NCM HEADERS")?;
        let (head, rest) = rest.split_once("@BEGIN NCM BODY")?;
        let (body, _) = rest.split_once("@END NCM BODY")?;
        let header = |name: &str| {
            let mut fields = head.lines().filter_map(|line| line.split_once(':'));
            Some(fields.find(|(own, _)| own.trim().eq_ignore_ascii_case(name))?.1.trim())
        };
        header("action").filter(|action| action.eq_ignore_ascii_case("hide"))?;
        let (mut articles, mut id) = (Vec::new(), None);
        for line in body.lines().filter(|line| !line.starts_with('#')) {
            let mut words = line.split([' ', '\t', ',']).filter(|word| !word.is_empty());
            // An indented line has more groups for the article above.
            if !line.starts_with([' ', '\t']) {
                id = words.next().filter(|word| {
                    word.starts_with('<') && word.ends_with('>') && word.len() <= MAX_ID_BYTES
                });
            }
            articles.extend(words.filter_map(|group| Some((id?.into(), group.into()))));
        }
        let kind = header("type").unwrap_or_default().into();
        Some(Self { issuer: header("issuer")?.into(), kind, articles })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_notice_must_be_whole_and_ask_for_hiding() {
        let text = "Hello\r\n@@BEGIN NCM HEADERS\r\nISSUER: a@example.org\r\nType: spam\r\n\
            Action: hide\r\n@@BEGIN NCM BODY\r\n# <0@x> a\r\n<1@x>\ta,b\r\n\tc\r\nodd d\r\n@@END NCM BODY";
        let articles = ["a", "b", "c"].map(|group| ("<1@x>".into(), group.into())).into();
        let notice = Notice { issuer: "a@example.org".into(), kind: "spam".into(), articles };
        assert_eq!(Notice::parse(text), Some(notice));
        assert_eq!(Notice::parse(&text.replace("hide", "show")), None);
        assert_eq!(Notice::parse(&text.replace("@@END", "")), None);
    }
}
