//! The ways in which an article can be changed for the eye.

use serde::Deserialize;

macro_rules! treatments {
    ($($(#[$doc:meta])* $treatment:ident $name:literal,)*) => {
        /// The names are those of Gnus' `gnus-treat-*`, where it has one.
        #[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq, PartialOrd, Ord)]
        pub enum Treatment { $($(#[$doc])* #[serde(rename = $name)] $treatment),* }

        impl Treatment {
            pub const ALL: &[Self] = &[$(Self::$treatment),*];

            pub fn name(self) -> &'static str {
                match self { $(Self::$treatment => $name),* }
            }
        }
    };
}

treatments! {
    /// Only the headers in `article.headers` are shown, each cut to two lines.
    HideHeaders "hide-headers",
    /// The headers in `article.boring-headers` are hidden.
    HideBoringHeaders "hide-boring-headers",
    /// List tags are hidden in the subject.
    StripListIdentifiers "strip-list-identifiers",
    /// Headers are coloured.
    HighlightHeaders "highlight-headers",
    /// Links in headers can be followed.
    ButtonizeHead "buttonize-head",
    /// Long headers are shown whole, at the width of the screen.
    UnfoldHeaders "unfold-headers",
    /// Long headers are shown whole, wrapped at the fill column.
    FoldHeaders "fold-headers",
    /// A space is put between the names of newsgroups, so that they wrap.
    FoldNewsgroups "fold-newsgroups",
    /// The values of headers are not aligned.
    LeadingWhitespace "leading-whitespace",
    /// Domains in Punycode are spelt out in headers.
    Idna "idna",
    /// The picture in the Face header is shown.
    Face "display-face",
    /// The picture in the X-Face header is shown. This runs `uncompface`.
    XFace "display-x-face",
    /// The author's avatar is fetched from `article.gravatar-url`.
    FromGravatar "from-gravatar",
    /// The recipients' avatars are fetched from `article.gravatar-url`.
    MailGravatar "mail-gravatar",
    /// The author's picon is shown.
    FromPicon "from-picon",
    /// The recipients' picons are shown.
    MailPicon "mail-picon",
    /// The newsgroups' picons are shown.
    NewsgroupsPicon "newsgroups-picon",
    /// Quotations are coloured by their depth.
    HighlightCitation "highlight-citation",
    /// The signature is coloured.
    HighlightSignature "highlight-signature",
    /// `*bold*`, `/italic/` and `_underline_` are shown in those styles, without their marks.
    Emphasize "emphasize",
    /// Links in the text can be followed.
    Buttonize "buttonize",
    /// Text that is overstruck with backspaces is shown bold or underlined.
    Overstrike "overstrike",
    /// ANSI sequences are shown as bold, underlined and coloured text.
    AnsiSequences "ansi-sequences",
    /// The smileys in `article.smileys` are shown as emoji.
    Smileys "display-smileys",
    /// Image parts are drawn.
    Images "display-images",
    /// The images that HTML names on the web are fetched and drawn. This tells the sender that you
    /// have read the message.
    RemoteImages "remote-images",
    /// A form feed starts a new page.
    BreakPages "break-pages",
    /// The signature is folded to a button.
    HideSignature "hide-signature",
    /// Quotations are folded to buttons.
    HideCitation "hide-citation",
    /// Quotations are folded if they have over 10 lines and are half of the text.
    HideCitationMaybe "hide-citation-maybe",
    /// Quotations are folded in replies.
    HideCitationInFollowups "hide-citation-in-followups",
    /// Banners are removed.
    StripBanner "strip-banner",
    /// PEM armour is removed.
    StripPem "strip-pem",
    /// Headers at the top of the text are removed.
    StripHeadersInBody "strip-headers-in-body",
    /// Paragraphs are joined and wrapped at the fill column, except in patches and signatures.
    FillArticle "fill-article",
    /// Long lines are wrapped, and none are joined.
    FillLongLines "fill-long-lines",
    /// Each sentence starts with a capital.
    CapitalizeSentences "capitalize-sentences",
    /// Carriage returns are taken for line ends.
    StripCr "strip-cr",
    /// Typographic punctuation is shown as plain punctuation.
    Smartquotes "smartquotes",
    /// Characters that resemble ASCII ones are replaced by those.
    NonAscii "non-ascii",
    /// URLs that were broken across lines are joined.
    UnsplitUrls "unsplit-urls",
    /// Quoted lines that Outlook has wrapped are joined.
    UnwrapLines "unwrap-lines",
    /// An attribution in Outlook's style becomes one line.
    RepairAttribution "repair-attribution",
    /// A quotation under the reply is moved above it.
    RearrangeCitation "rearrange-citation",
    /// Blank lines at the start of the text are removed.
    StripLeadingBlankLines "strip-leading-blank-lines",
    /// Each run of blank lines becomes one.
    StripMultipleBlankLines "strip-multiple-blank-lines",
    /// Blank lines at the end of the text are removed.
    StripTrailingBlankLines "strip-trailing-blank-lines",
    /// All blank lines are removed.
    StripAllBlankLines "strip-all-blank-lines",
    /// Spaces at the start of each line are removed.
    StripLeadingSpace "strip-leading-space",
    /// Spaces at the end of each line are removed.
    StripTrailingSpace "strip-trailing-space",
    /// The text is decoded from ROT13.
    Rot13 "rot13",
    /// The text is decoded from Morse code.
    Morse "morse",
    /// The text is decoded from quoted-printable that no header declares.
    QuotedPrintable "decode-quoted-printable",
    /// The text is decoded from base64 that no header declares.
    Base64 "decode-base64",
    /// The text is decoded from HZ.
    Hz "decode-hz",
    /// MIME encoded words in the text are decoded.
    MimeWords "decode-mime-words",
    /// The text is laid out as HTML that no header declares.
    Html "wash-html",
    /// The text is passed through `article.translate-command`.
    Translate "translate",
}

impl Treatment {
    pub fn is_for_head(self) -> bool {
        self <= Self::NewsgroupsPicon
    }

    pub fn is_on_by_default(self) -> bool {
        use Treatment::*;
        matches!(
            self,
            HideHeaders
                | StripListIdentifiers
                | HighlightHeaders
                | ButtonizeHead
                | FoldNewsgroups
                | Face
                | HighlightCitation
                | HighlightSignature
                | Emphasize
                | Buttonize
                | Overstrike
                | AnsiSequences
                | Images
                | BreakPages
                | StripBanner
                | StripLeadingBlankLines
                | StripTrailingBlankLines
        )
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Treatments(u128);

impl Treatments {
    pub fn has(self, treatment: Treatment) -> bool {
        self.0 >> treatment as u32 & 1 == 1
    }
}

impl FromIterator<Treatment> for Treatments {
    fn from_iter<I: IntoIterator<Item = Treatment>>(treatments: I) -> Self {
        Self(treatments.into_iter().fold(0, |bits, treatment| bits | 1 << treatment as u32))
    }
}

impl std::ops::BitOrAssign for Treatments {
    fn bitor_assign(&mut self, other: Self) {
        self.0 |= other.0;
    }
}
