//! Changing how the article looks. `g` undoes it all.

use topi_display::Treatment;
use topi_display::Treatment::*;
use topi_display::dates::DateForm;

use super::mime::ask_for_charset;
use crate::app::App;
use crate::document::{Pane, Wash};
use crate::error::Outcome;
use crate::keymap::{Mode, Topic, commands};

pub const WASHING: Topic = Topic {
    title: "Washing",
    modes: &[Mode::Summary],
    commands: commands! {
        "fill" ["W w"] "gnus-article-fill-cited-article" "Fill paragraphs, keeping quote marks; N: to N columns" => |app| fill(app, &[FillArticle]);
        "fill-long-lines" ["W Q"] "gnus-article-fill-long-lines" "Wrap long lines at the fill column" => |app| fill(app, &[FillLongLines]);
        "rot13" ["W r", "C-c C-r"] "gnus-summary-caesar-message" "Rotate letters by 13" => |app| toggle(app, &[Rot13]);
        "morse" ["W m"] "gnus-summary-morse-message" "Read Morse code" => |app| toggle(app, &[Morse]);
        "page-breaks" ["W l"] "gnus-summary-stop-page-breaking" "Do not stop at form feeds" => |app| toggle(app, &[BreakPages]);
        "overstrike" ["W o"] "gnus-article-treat-overstrike" "Read backspaces as bold and underline" => |app| apply(app, &[Overstrike]);
        "ansi-colours" ["W A"] "gnus-article-treat-ansi-sequences" "Read ANSI colour sequences" => |app| apply(app, &[AnsiSequences]);
        "plain-quotes" ["W d"] "gnus-article-treat-smartquotes" "Make typographic punctuation plain" => |app| apply(app, &[Smartquotes]);
        "to-ascii" ["W U"] "gnus-article-treat-non-ascii" "Spell the text in ASCII where it can be" => |app| apply(app, &[NonAscii]);
        "capitalize" ["W C"] "gnus-article-capitalize-sentences" "Start sentences with a capital" => |app| apply(app, &[CapitalizeSentences]);
        "remove-cr" ["W c"] "gnus-article-remove-cr" "Make line ends of carriage returns" => |app| apply(app, &[StripCr]);
        "decode-quoted-printable" ["W q"] "gnus-article-de-quoted-unreadable" "Decode quoted-printable; C-u: in a charset" => |app| decode(app, &[QuotedPrintable]);
        "decode-base64" ["W 6"] "gnus-article-de-base64-unreadable" "Decode base64; C-u: in a charset" => |app| decode(app, &[Base64]);
        "wash-html" ["W h"] "gnus-article-wash-html" "Read the text as HTML; C-u: in a charset" => |app| decode(app, &[Html]);
        "decode-hz" ["W Z"] "gnus-article-decode-HZ" "Decode Chinese in HZ" => |app| apply(app, &[Hz]);
        "decode-words" ["W M w"] "gnus-article-decode-mime-words" "Decode encoded words in the text" => |app| apply(app, &[MimeWords]);
        "decode-charset" ["W M c"] "gnus-article-decode-charset" "Read the text in another charset" => |app| in_charset(app, App::lay_out_again);
        "unsplit-urls" ["W u"] "gnus-article-unsplit-urls" "Join URLs that were broken over lines" => |app| apply(app, &[UnsplitUrls]);
        "strip-headers-in-body" ["W a"] "gnus-article-strip-headers-in-body" "Drop headers at the top of the text" => |app| apply(app, &[StripHeadersInBody]);
        "deuglify" ["W Y f"] "gnus-article-outlook-deuglify-article" "Repair an Outlook reply in every way" => |app| apply(app, &[UnwrapLines, RepairAttribution, RearrangeCitation]);
        "unwrap-quotes" ["W Y u"] "gnus-article-outlook-unwrap-lines" "Mend quoted lines that were wrapped" => |app| apply(app, &[UnwrapLines]);
        "repair-attribution" ["W Y a"] "gnus-article-outlook-repair-attribution" "Make an attribution of \"Original Message\"" => |app| apply(app, &[RepairAttribution]);
        "rearrange-quotes" ["W Y c"] "gnus-article-outlook-rearrange-citation" "Move a closing quote above the answer" => |app| apply(app, &[RearrangeCitation]);
        "translate" ["A t"] "gnus-article-babel" "Pass the text through translate-command" => |app| toggle(app, &[Translate]);
    },
};

pub const HIDING: Topic = Topic {
    title: "Hiding",
    modes: &[Mode::Summary],
    commands: commands! {
        "toggle-quotes" ["W W c"] "gnus-article-hide-citation" "Hide or show quoted text" => |app| toggle(app, &[HideCitation]);
        "hide-long-quotes" ["W W C-c"] "gnus-article-hide-citation-maybe" "Hide quoted text if it is most of the article" => |app| toggle(app, &[HideCitationMaybe]);
        "hide-quotes-in-replies" ["W W C"] "gnus-article-hide-citation-in-followups" "Hide quoted text unless this starts a thread" => |app| toggle(app, &[HideCitationInFollowups]);
        "toggle-signature" ["W W s"] "gnus-article-hide-signature" "Hide or show the signature" => |app| toggle(app, &[HideSignature]);
        "hide-headers" ["W W h"] "gnus-article-hide-headers" "Hide or show the unusual headers" => |app| toggle(app, &[HideHeaders]);
        "hide-boring-headers" ["W W b"] "gnus-article-hide-boring-headers" "Hide or show headers that say nothing new" => |app| toggle(app, &[HideBoringHeaders]);
        "hide-list-identifiers" ["W W l"] "gnus-article-hide-list-identifiers" "Hide the list's tag in the subject" => |app| apply(app, &[StripListIdentifiers]);
        "hide-pem" ["W W P"] "gnus-article-hide-pem" "Hide or show PEM armour" => |app| toggle(app, &[StripPem]);
        "strip-banner" ["W W B"] "gnus-article-strip-banner" "Hide the group's or sender's banner" => |app| apply(app, &[StripBanner]);
        "hide-all" ["W W a"] "gnus-article-hide" "Hide long quotes, the signature and boring headers" => |app| toggle(app, &[HideSignature, HideCitationMaybe, HideBoringHeaders]);
    },
};

pub const HIGHLIGHTING: Topic = Topic {
    title: "Highlighting",
    modes: &[Mode::Summary],
    commands: commands! {
        "highlight-all" ["W H a"] "gnus-article-highlight" "Highlight headers, quotes, signature and links" => |app| apply(app, &[HighlightHeaders, HighlightCitation, HighlightSignature, Buttonize, ButtonizeHead]);
        "highlight-headers" ["W H h"] "gnus-article-highlight-headers" "Highlight the headers" => |app| apply(app, &[HighlightHeaders]);
        "highlight-quotes" ["W H c"] "gnus-article-highlight-citation" "Colour quoted text" => |app| apply(app, &[HighlightCitation]);
        "highlight-signature" ["W H s"] "gnus-article-highlight-signature" "Dim the signature" => |app| apply(app, &[HighlightSignature]);
        "emphasize" ["W e"] "gnus-article-emphasize" "Read *bold*, /italic/ and _underline_, or not" => |app| toggle(app, &[Emphasize]);
        "add-links" ["W b"] "gnus-article-add-buttons" "Find links in the text" => |app| apply(app, &[Buttonize]);
        "add-links-to-head" ["W B"] "gnus-article-add-buttons-to-head" "Find links in the headers" => |app| apply(app, &[ButtonizeHead]);
    },
};

pub const BLANKS: Topic = Topic {
    title: "Blank lines and spaces",
    modes: &[Mode::Summary],
    commands: commands! {
        "strip-leading-blank-lines" ["W E l"] "gnus-article-strip-leading-blank-lines" "Drop blank lines at the start" => |app| apply(app, &[StripLeadingBlankLines]);
        "strip-multiple-blank-lines" ["W E m"] "gnus-article-strip-multiple-blank-lines" "Make one blank line of several" => |app| apply(app, &[StripMultipleBlankLines]);
        "strip-trailing-blank-lines" ["W E t"] "gnus-article-remove-trailing-blank-lines" "Drop blank lines at the end" => |app| apply(app, &[StripTrailingBlankLines]);
        "strip-blank-lines" ["W E a"] "gnus-article-strip-blank-lines" "All three of those" => |app| apply(app, &[StripMultipleBlankLines, StripLeadingBlankLines, StripTrailingBlankLines]);
        "strip-all-blank-lines" ["W E A"] "gnus-article-strip-all-blank-lines" "Drop every blank line" => |app| apply(app, &[StripAllBlankLines]);
        "strip-leading-space" ["W E s"] "gnus-article-strip-leading-space" "Drop spaces at the start of lines" => |app| apply(app, &[StripLeadingSpace]);
        "strip-trailing-space" ["W E e"] "gnus-article-strip-trailing-space" "Drop spaces at the end of lines" => |app| apply(app, &[StripTrailingSpace]);
    },
};

pub const HEADERS: Topic = Topic {
    title: "Headers and dates",
    modes: &[Mode::Summary],
    commands: commands! {
        "toggle-headers" ["t", "W t"] "gnus-summary-toggle-header" "Show or hide all headers" => toggle_headers;
        "verbose-headers" ["W v"] "gnus-summary-verbose-headers" "Show all headers from now on, or stop that" => verbose_headers;
        "unfold-headers" ["W G u"] "gnus-article-treat-unfold-headers" "Show long headers whole" => |app| apply(app, &[UnfoldHeaders]);
        "fold-headers" ["W G f"] "gnus-article-treat-fold-headers" "Show them whole, wrapped at the fill column" => |app| apply(app, &[FoldHeaders]);
        "fold-newsgroups" ["W G n"] "gnus-article-treat-fold-newsgroups" "Let Newsgroups wrap between names" => |app| apply(app, &[FoldNewsgroups]);
        "unalign-headers" ["W E w"] "gnus-article-remove-leading-whitespace" "Leave one space after each header's name" => |app| apply(app, &[LeadingWhitespace]);
        "decode-idna" ["W i"] "gnus-summary-idna-message" "Spell out xn-- domain names in headers" => |app| apply(app, &[Idna]);
        "date-ut" ["W T u", "W T z"] "gnus-article-date-ut" "Show the date in universal time" => |app| date(app, DateForm::Ut);
        "date-local" ["W T l"] "gnus-article-date-local" "Show the date in local time" => |app| date(app, DateForm::Local);
        "date-iso8601" ["W T i"] "gnus-article-date-iso8601" "Show the date as in ISO 8601" => |app| date(app, DateForm::Iso8601);
        "date-english" ["W T p"] "gnus-article-date-english" "Show the date in words" => |app| date(app, DateForm::English);
        "date-user" ["W T s"] "gnus-article-date-user" "Show the date in date-format" => |app| date(app, DateForm::UserDefined);
        "date-lapsed" ["W T e"] "gnus-article-date-lapsed" "Show how long ago it was sent" => |app| date(app, DateForm::Lapsed);
        "date-original" ["W T o"] "gnus-article-date-original" "Show the date as it was written" => |app| date(app, DateForm::Original);
    },
};

pub const PICTURES: Topic = Topic {
    title: "Pictures",
    modes: &[Mode::Summary],
    commands: commands! {
        "x-face" ["W D x", "W f"] "gnus-article-display-x-face" "Show or hide the X-Face" => |app| toggle(app, &[XFace]);
        "face" ["W D d"] "gnus-article-display-face" "Show or hide the Face" => |app| toggle(app, &[Face]);
        "smileys" ["W D s", "W g"] "gnus-treat-smiley" "Show smileys as emoji, or not" => |app| toggle(app, &[Smileys]);
        "from-picon" ["W D f"] "gnus-treat-from-picon" "Show or hide the sender's picon" => |app| toggle(app, &[FromPicon]);
        "mail-picons" ["W D m"] "gnus-treat-mail-picon" "Show or hide the recipients' picons" => |app| toggle(app, &[MailPicon]);
        "newsgroup-picons" ["W D n"] "gnus-treat-newsgroups-picon" "Show or hide the newsgroups' picons" => |app| toggle(app, &[NewsgroupsPicon]);
        "from-gravatar" ["W D g"] "gnus-treat-from-gravatar" "Fetch and show the sender's gravatar, or hide it" => |app| toggle(app, &[FromGravatar]);
        "mail-gravatars" ["W D h"] "gnus-treat-mail-gravatar" "The same for the recipients" => |app| toggle(app, &[MailGravatar]);
        "show-images" ["W D W"] "gnus-article-show-images" "Show all images, fetching those on the web" => show_images;
        "remove-images" ["W D D"] "gnus-article-remove-images" "Hide all pictures" => remove_images;
    },
};

/// Changes the wash of the article at the cursor, which is shown first if need be.
pub fn change(app: &mut App, edit: impl FnOnce(&mut Pane) + Send + 'static) -> Outcome {
    app.with_pane(|app| {
        let pane = app.pane()?;
        pane.wash.raw = false;
        edit(pane);
        app.lay_out_again()
    })
}

fn set(wash: &mut Wash, treatments: &[Treatment], is_on: bool) {
    wash.switched.extend(treatments.iter().map(|&treatment| (treatment, is_on)));
}

/// A positive prefix argument says on, and a negative one off.
fn prefix_says(app: &App) -> Option<bool> {
    app.typing.prefix.is_given().then(|| app.typing.prefix.count() > 0)
}

/// Switches the treatments as `decide` says, and tells how they stand.
fn switch(
    app: &mut App,
    treatments: &'static [Treatment],
    decide: impl FnOnce(&mut Pane) -> bool + Send + 'static,
) -> Outcome {
    app.with_pane(move |app| {
        let is_on = decide(app.pane()?);
        let names = Vec::from_iter(treatments.iter().map(|treatment| treatment.name()));
        app.say(format!("{}: {}", if is_on { "On" } else { "Off" }, names.join(", ")));
        change(app, move |pane| set(&mut pane.wash, treatments, is_on))
    })
}

fn toggle(app: &mut App, treatments: &'static [Treatment]) -> Outcome {
    let asked = prefix_says(app);
    switch(app, treatments, move |pane| asked.unwrap_or(!pane.document.applied.has(treatments[0])))
}

/// Whether these are not what the user has last switched on.
fn is_new(pane: &Pane, treatments: &[Treatment]) -> bool {
    treatments.iter().any(|treatment| pane.wash.switched.get(treatment) != Some(&true))
}

/// For what Gnus only ever switches on. Here a second press switches it off.
fn apply(app: &mut App, treatments: &'static [Treatment]) -> Outcome {
    let asked = prefix_says(app);
    switch(app, treatments, move |pane| asked.unwrap_or(is_new(pane, treatments)))
}

fn fill(app: &mut App, treatments: &'static [Treatment]) -> Outcome {
    match app.typing.prefix.number().and_then(|columns| usize::try_from(columns).ok()) {
        Some(columns) => switch(app, treatments, move |pane| {
            pane.wash.fill_column = Some(columns);
            true
        }),
        None => toggle(app, treatments),
    }
}

/// Asks for the charset of the whole article.
fn in_charset(app: &mut App, then: impl Fn(&mut App) -> Outcome + Send + 'static) -> Outcome {
    app.with_pane(|app| {
        ask_for_charset(app, move |app, charset| {
            let wash = &mut app.pane()?.wash;
            (wash.raw, wash.charset) = (false, Some(charset));
            then(app)
        })
    })
}

fn decode(app: &mut App, treatments: &'static [Treatment]) -> Outcome {
    match prefix_says(app) {
        Some(true) => in_charset(app, move |app| switch(app, treatments, |_| true)),
        _ => apply(app, treatments),
    }
}

fn toggle_headers(app: &mut App) -> Outcome {
    let asked = prefix_says(app);
    change(app, move |pane| {
        let shows_all = asked.unwrap_or(pane.document.applied.has(HideHeaders));
        set(&mut pane.wash, &[HideHeaders], !shows_all);
    })
}

fn verbose_headers(app: &mut App) -> Outcome {
    let is_verbose =
        prefix_says(app).unwrap_or(!app.usual_wash.switched.contains_key(&HideHeaders));
    if is_verbose {
        app.usual_wash.switched.insert(HideHeaders, false);
    } else {
        app.usual_wash.switched.remove(&HideHeaders);
    }
    app.say(if is_verbose {
        "All headers are shown from now on"
    } else {
        "The usual headers are shown"
    });
    change(app, move |pane| set(&mut pane.wash, &[HideHeaders], !is_verbose))
}

fn date(app: &mut App, form: DateForm) -> Outcome {
    change(app, move |pane| pane.wash.date = Some(form))
}

fn show_images(app: &mut App) -> Outcome {
    if !app.client.mirror.servers.is_plugged() {
        app.say("Images on the web are not fetched while unplugged");
    }
    // What failed before is tried again.
    app.images.retain(|_, image| image.is_some());
    app.with_pane(|app| {
        app.complete_pane(|app| {
            change(app, |pane| set(&mut pane.wash, &[Images, RemoteImages], true))
        })
    })
}

fn remove_images(app: &mut App) -> Outcome {
    const ALL: [Treatment; 10] = [
        Images,
        RemoteImages,
        Face,
        XFace,
        FromGravatar,
        MailGravatar,
        FromPicon,
        MailPicon,
        NewsgroupsPicon,
        Smileys,
    ];
    change(app, |pane| {
        set(&mut pane.wash, &ALL, false);
        let is_image = |number| {
            pane.message.part(number).is_some_and(|it| it.mime_type().starts_with("image/"))
        };
        pane.wash.parts.retain(|&number, _| !is_image(number));
    })
}
