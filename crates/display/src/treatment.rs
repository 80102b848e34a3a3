//! The ways in which an article can be changed for the eye.

use serde::Deserialize;

macro_rules! treatments {
    ($($treatment:ident $name:literal,)*) => {
        /// The names are those of Gnus' `gnus-treat-*`, where it has one.
        #[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq, PartialOrd, Ord)]
        pub enum Treatment { $(#[serde(rename = $name)] $treatment),* }

        impl Treatment {
            pub const ALL: &[Self] = &[$(Self::$treatment),*];

            pub fn name(self) -> &'static str {
                match self { $(Self::$treatment => $name),* }
            }
        }
    };
}

treatments! {
    HideHeaders "hide-headers",
    HideBoringHeaders "hide-boring-headers",
    StripListIdentifiers "strip-list-identifiers",
    HighlightHeaders "highlight-headers",
    ButtonizeHead "buttonize-head",
    UnfoldHeaders "unfold-headers",
    FoldHeaders "fold-headers",
    FoldNewsgroups "fold-newsgroups",
    LeadingWhitespace "leading-whitespace",
    Idna "idna",
    Face "display-face",
    XFace "display-x-face",
    FromGravatar "from-gravatar",
    MailGravatar "mail-gravatar",
    FromPicon "from-picon",
    MailPicon "mail-picon",
    NewsgroupsPicon "newsgroups-picon",
    HighlightCitation "highlight-citation",
    HighlightSignature "highlight-signature",
    Emphasize "emphasize",
    Buttonize "buttonize",
    Overstrike "overstrike",
    AnsiSequences "ansi-sequences",
    Smileys "display-smileys",
    Images "display-images",
    RemoteImages "remote-images",
    BreakPages "break-pages",
    HideSignature "hide-signature",
    HideCitation "hide-citation",
    HideCitationMaybe "hide-citation-maybe",
    HideCitationInFollowups "hide-citation-in-followups",
    StripBanner "strip-banner",
    StripPem "strip-pem",
    StripHeadersInBody "strip-headers-in-body",
    FillArticle "fill-article",
    FillLongLines "fill-long-lines",
    CapitalizeSentences "capitalize-sentences",
    StripCr "strip-cr",
    Smartquotes "smartquotes",
    NonAscii "non-ascii",
    UnsplitUrls "unsplit-urls",
    UnwrapLines "unwrap-lines",
    RepairAttribution "repair-attribution",
    RearrangeCitation "rearrange-citation",
    StripLeadingBlankLines "strip-leading-blank-lines",
    StripMultipleBlankLines "strip-multiple-blank-lines",
    StripTrailingBlankLines "strip-trailing-blank-lines",
    StripAllBlankLines "strip-all-blank-lines",
    StripLeadingSpace "strip-leading-space",
    StripTrailingSpace "strip-trailing-space",
    Rot13 "rot13",
    Morse "morse",
    QuotedPrintable "decode-quoted-printable",
    Base64 "decode-base64",
    Hz "decode-hz",
    MimeWords "decode-mime-words",
    Html "wash-html",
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
