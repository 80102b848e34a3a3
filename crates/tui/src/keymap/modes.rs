//! The keymaps, and which of them are in force together.

/// Each keymap, with its name in Gnus' key table.
macro_rules! modes {
    ($($mode:ident $name:literal,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Mode { $($mode),* }

        impl Mode {
            pub const ALL: &[Self] = &[$(Self::$mode),*];

            pub fn name(self) -> &'static str {
                match self { $(Self::$mode => $name),* }
            }
        }
    };
}

modes! {
    Group "group",
    Summary "summary",
    Article "article",
    Button "mime-button",
    Server "server",
    Browse "browse",
    AgentGroup "agent-group",
    AgentSummary "agent-summary",
    AgentServer "agent-server",
    Topic "topic",
    Category "category",
    Pick "pick",
    Binary "binary",
    Tree "tree",
    Sticky "sticky",
    Conversation "conversation",
    ArticleEdit "article-edit",
    EditForm "edit-form",
    Message "message",
    UuPost "uu-post",
    Draft "draft",
    MailingList "mailing-list",
    Score "score",
    ScoreTrace "score-trace",
    Registry "registry",
    MairixGroup "mairix-group",
    MairixSummary "mairix-summary",
    Decoded "decoded",
    Parameters "parameters",
    Series "series",
    View "view",
    Pager "pager",
}

impl Mode {
    /// This keymap and the minor ones that are always on with it, the innermost first.
    pub fn with_minor_modes(self) -> Vec<Self> {
        match self {
            Self::Group => vec![self, Self::AgentGroup, Self::MairixGroup],
            Self::Server => vec![self, Self::AgentServer],
            Self::Summary => vec![self, Self::AgentSummary, Self::Registry, Self::MairixSummary],
            _ => vec![self],
        }
    }

    /// The modes whose commands a key of this mode can be bound to, this one first.
    pub(super) fn family(self) -> Vec<Self> {
        use Mode::*;
        match self {
            Group | Server | Summary => self.with_minor_modes(),
            Topic => [vec![self], Group.with_minor_modes()].concat(),
            Article | Button | Pick | Binary | Tree | Draft | MailingList => {
                [vec![self], Summary.with_minor_modes()].concat()
            }
            _ => vec![self, View],
        }
    }

    /// The mailing list's keys are on in every summary, and are not what one looks for first.
    pub fn is_last_in_help(self) -> bool {
        self == Self::MailingList
    }
}
