//! The owner of the mirror and the services.

use std::sync::Arc;

use topi_mirror::{Mirror, Paths, Result};

use crate::assembly::assemble;
use crate::config::Config;
use crate::services::agent::Agent;
use crate::services::annotations::Annotations;
use crate::services::attachments::Attachments;
use crate::services::carddav::CardDav;
use crate::services::composer::Composer;
use crate::services::config_editor::ConfigEditor;
use crate::services::contacts::Contacts;
use crate::services::crypto::Crypto;
use crate::services::diary::Diary;
use crate::services::display::Renderer;
use crate::services::documents::Documents;
use crate::services::drafts::Drafts;
use crate::services::editor::Editor;
use crate::services::expiry::Expiry;
use crate::services::expiry_rules::ExpiryRules;
use crate::services::exporter::Exporter;
use crate::services::feeds::Feeds;
use crate::services::finisher::Finisher;
use crate::services::folders::Folders;
use crate::services::grep::Grep;
use crate::services::history::History;
use crate::services::identities::Identities;
use crate::services::indexer::Indexer;
use crate::services::intake::Intake;
use crate::services::layout::LayoutStore;
use crate::services::mail_sources::MailSources;
use crate::services::message_hooks::MessageHooks;
use crate::services::nocem::Nocem;
use crate::services::notifier::Notifier;
use crate::services::outbox::Outbox;
use crate::services::own_servers::OwnServers;
use crate::services::patches::PatchSets;
use crate::services::pictures::Pictures;
use crate::services::previews::Previews;
use crate::services::programs::Programs;
use crate::services::registry::Registry;
use crate::services::saver::Saver;
use crate::services::score_files::ScoreFiles;
use crate::services::score_folder::ScoreFolder;
use crate::services::score_learner::ScoreLearner;
use crate::services::scoring::Scorer;
use crate::services::scripts::Scripts;
use crate::services::search::Searcher;
use crate::services::search_scope::SearchScope;
use crate::services::sent_copies::SentCopies;
use crate::services::series::Postings;
use crate::services::server_drafts::ServerDrafts;
use crate::services::share::Share;
use crate::services::sieve::Sieve;
use crate::services::soup::Soup;
use crate::services::soup_replies::SoupReplies;
use crate::services::sources::Sources;
use crate::services::spam::SpamChecks;
use crate::services::spam_trainer::SpamTrainer;
use crate::services::split_history::SplitHistory;
use crate::services::splitting::Splitting;
use crate::services::styles::Styles;
use crate::services::summaries::Summaries;
use crate::services::transports::Transports;
use crate::services::triage::Triage;
use crate::services::undo::Undo;
use crate::services::unpacker::Unpacker;
use crate::services::unsubscriber::Unsubscriber;
use crate::services::viewers::Viewers;
use crate::services::virtual_groups::VirtualGroups;

/// Owns the parts, and does nothing itself. It may be used from many threads.
pub struct Client {
    pub config: Config,
    pub mirror: Arc<Mirror>,
    pub config_editor: Arc<ConfigEditor>,
    pub layout: Arc<LayoutStore>,
    pub identities: Arc<Identities>,
    pub expiry_rules: Arc<ExpiryRules>,
    pub split_history: Arc<SplitHistory>,
    pub score_folder: Arc<ScoreFolder>,
    pub history: Arc<History>,
    pub own_servers: Arc<OwnServers>,
    pub programs: Arc<Programs>,
    pub annotations: Arc<Annotations>,
    pub attachments: Arc<Attachments>,
    pub viewers: Arc<Viewers>,
    pub pictures: Arc<Pictures>,
    pub previews: Arc<Previews>,
    pub scripts: Arc<Scripts>,
    pub contacts: Arc<Contacts>,
    pub carddav: Arc<CardDav>,
    pub crypto: Arc<Crypto>,
    pub search_scope: Arc<SearchScope>,
    pub registry: Arc<Registry>,
    pub indexer: Arc<Indexer>,
    pub postings: Arc<Postings>,
    pub search: Arc<Searcher>,
    pub score_files: Arc<ScoreFiles>,
    pub score_learner: Arc<ScoreLearner>,
    pub scoring: Arc<Scorer>,
    pub virtual_groups: Arc<VirtualGroups>,
    pub agent: Arc<Agent>,
    pub feeds: Arc<Feeds>,
    pub diary: Arc<Diary>,
    pub soup: Arc<Soup>,
    pub styles: Arc<Styles>,
    pub message_hooks: Arc<MessageHooks>,
    pub sent_copies: Arc<SentCopies>,
    pub mail_sources: Arc<MailSources>,
    pub transports: Arc<Transports>,
    pub drafts: Arc<Drafts>,
    pub finisher: Arc<Finisher>,
    pub display: Arc<Renderer>,
    pub composer: Arc<Composer>,
    pub server_drafts: Arc<ServerDrafts>,
    pub outbox: Arc<Outbox>,
    pub soup_replies: Arc<SoupReplies>,
    pub documents: Arc<Documents>,
    pub sources: Arc<Sources>,
    pub folders: Arc<Folders>,
    pub spam: Arc<SpamChecks>,
    pub spam_trainer: Arc<SpamTrainer>,
    pub nocem: Arc<Nocem>,
    pub undo: Arc<Undo>,
    pub triage: Arc<Triage>,
    pub unsubscriber: Arc<Unsubscriber>,
    pub editor: Arc<Editor>,
    pub expiry: Arc<Expiry>,
    pub splitting: Arc<Splitting>,
    pub intake: Arc<Intake>,
    pub share: Arc<Share>,
    pub sieve: Arc<Sieve>,
    pub summaries: Arc<Summaries>,
    pub grep: Arc<Grep>,
    pub saver: Arc<Saver>,
    pub unpacker: Arc<Unpacker>,
    pub notifier: Arc<Notifier>,
    pub exporter: Arc<Exporter>,
    pub patches: Arc<PatchSets>,
}

impl Client {
    /// Reads the configuration and opens the databases. No mail store is touched yet.
    pub fn open(paths: Paths) -> Result<Arc<Self>> {
        Self::open_with(Config::load(&paths.config)?, paths)
    }

    /// Like [`Self::open`], for the user's own configuration with some settings changed.
    pub fn open_with(config: Config, paths: Paths) -> Result<Arc<Self>> {
        let client = assemble(config, paths)?;
        client.mirror.accounts().open()?;
        Ok(client)
    }

    /// For trying out a configuration that may not be saved, and may lack the user's other servers.
    pub fn with_config(config: Config, paths: Paths) -> Result<Arc<Self>> {
        let client = assemble(config, paths)?;
        client.mirror.accounts().keep_all_apart()?;
        Ok(client)
    }

    pub fn paths(&self) -> &Paths {
        &self.mirror.paths
    }

    /// Unplugged, no connection is made, and changes wait in the journal.
    pub fn set_plugged(&self, is_plugged: bool) {
        self.mirror.servers.set_plugged(is_plugged);
        if is_plugged {
            self.mail_sources.clear_refusals();
        }
    }

    /// Lets the servers and mail sources that have failed be tried again.
    pub fn clear_failures(&self) {
        self.mirror.servers.clear_failures();
        self.mail_sources.clear_refusals();
    }
}
