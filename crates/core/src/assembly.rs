//! Making the mirror and the services. Each can be given only those that were made before it.

use std::sync::Arc;

use topi_mirror::{Locks, Mirror, Paths, Result, Setup};
use topi_store::State;

use crate::Client;
use crate::config::Config;
use crate::flows::lua::Api;
use crate::policy::ConfiguredPolicy;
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

/// A struct literal in an `Arc`, in which a field without a value gets a clone of its namesake.
macro_rules! service {
    (@value $field:ident) => { $field.clone() };
    (@value $field:ident $value:expr) => { $value };
    ($name:ident { $($field:ident $(: $value:expr)?),* $(,)? }) => {
        std::sync::Arc::new($name { $($field: service!(@value $field $($value)?)),* })
    };
}

pub(crate) fn assemble(config: Config, paths: Paths) -> Result<Arc<Client>> {
    let (state, restored) = State::open_or_restore(&paths.data)?;
    let (state, locks) = (Arc::new(state), Arc::new(Locks::open(&paths.data)?));
    let config_folder = config.folder.clone();

    let config_editor = service!(ConfigEditor { paths, locks, state });
    let layout = service!(LayoutStore {
        settings: config.parameters.clone(),
        locks,
        state,
        layout: Default::default(),
        loading: Default::default(),
        entered_from: Default::default()
    });
    let identities = Arc::new(Identities::new(&config));
    let expiry_rules = service!(ExpiryRules {
        settings: config.expiry.clone(),
        servers: config.servers.clone(),
        layout
    });
    let split_history = service!(SplitHistory { settings: config.split.clone(), state });
    let score_folder = service!(ScoreFolder { settings: config.score.clone(), config_folder });
    let history = service!(History { state });
    let own_servers = service!(OwnServers { servers: config.servers.clone(), paths });
    let programs = service!(Programs { settings: config.save.clone(), config_folder, paths });
    let annotations = service!(Annotations { settings: config.summary.clone(), state });
    let viewers =
        service!(Viewers { settings: config.article.clone(), config_folder, paths, programs });
    let pictures = service!(Pictures { settings: config.article.clone(), config_folder, programs });

    let mirror = Arc::new(Mirror::open(Setup {
        paths: paths.clone(),
        config_folder: config_folder.to_path_buf(),
        servers: config.servers.clone(),
        state: state.clone(),
        locks: locks.clone(),
        policy: service!(ConfiguredPolicy {
            activate_level: config.groups.activate_level,
            share_group: config.share.as_ref().map(|it| it.group.clone()),
            identities,
            keymap: config.screen.keymap,
            layout,
            expiry_rules,
            split_history,
            score_folder,
            own_servers
        }),
    })?);
    own_servers.open(&mirror);
    mirror.repairs().finish_restoring(restored)?;

    let scripts = service!(Scripts {
        config_folder,
        mirror,
        script: Default::default(),
        host: Default::default()
    });
    let contacts = service!(Contacts {
        settings: config.contacts.clone(),
        listed: config.contact.clone(),
        paths,
        locks,
        mirror,
        identities,
        scripts
    });
    let carddav = service!(CardDav {
        settings: config.contacts.clone(),
        config_folder,
        paths,
        mirror,
        links: Default::default()
    });
    let crypto = service!(Crypto {
        settings: config.crypto.clone(),
        identity: config.identity.clone(),
        config_folder,
        mirror,
        asked_for: Default::default()
    });
    let search_scope = service!(SearchScope { settings: config.search.clone(), mirror });
    let registry = service!(Registry {
        settings: config.registry.clone(),
        mirror,
        state,
        identities,
        layout,
        search_scope,
        caught_up: Default::default()
    });
    let attachments = Attachments::new(mirror.clone());
    let indexer = service!(Indexer {
        settings: config.engines.clone(),
        mirror,
        attachments,
        index: Default::default()
    });
    let postings = service!(Postings {
        config_folder,
        mirror,
        layout,
        search_scope,
        memory: Default::default()
    });
    let search = service!(Searcher {
        postings,
        engines_settings: config.engines.clone(),
        mirror,
        contacts,
        identities,
        indexer,
        registry,
        search_scope,
        scratch_indexes: Default::default()
    });
    let score_files = service!(ScoreFiles {
        settings: config.score.clone(),
        config_folder,
        locks,
        mirror,
        layout,
        score_folder,
        scripts,
        files: Default::default(),
        current_file: Default::default()
    });
    let score_learner = service!(ScoreLearner {
        settings: config.score.clone(),
        mirror,
        state,
        score_files,
        score_folder
    });
    let scoring = service!(Scorer {
        settings: config.score.clone(),
        mirror,
        state,
        expiry_rules,
        score_files,
        score_folder,
        score_learner,
        scripts,
        search
    });
    let virtual_groups = service!(VirtualGroups {
        settings: config.combined.clone(),
        mirror,
        state,
        indexer,
        layout,
        scoring,
        scripts,
        search,
        search_scope
    });
    let agent = service!(Agent {
        settings: config.category.clone(),
        mirror,
        state,
        layout,
        score_folder,
        scoring,
        scripts,
        search
    });
    let feeds = service!(Feeds { paths, mirror, config_editor });
    let diary = service!(Diary { paths, mirror });
    let soup = service!(Soup { paths, locks, mirror });
    let styles = service!(Styles {
        settings: config.posting_style.clone(),
        config_folder,
        identities,
        layout,
        scripts
    });
    let message_hooks = service!(MessageHooks { scripts });
    let sent_copies = service!(SentCopies {
        settings: config.compose.clone(),
        mirror,
        identities,
        layout,
        message_hooks,
        own_servers,
        scripts,
        split_history,
        styles
    });
    let mail_sources = service!(MailSources {
        settings: config.source.clone(),
        config_folder,
        mirror,
        state,
        scripts,
        credentials: Default::default(),
        refusals: Default::default()
    });
    let transports = service!(Transports {
        settings: config.send.clone(),
        compose_settings: config.compose.clone(),
        config_folder,
        paths,
        mirror,
        identities,
        layout,
        mail_sources,
        own_servers,
        scripts,
        credentials: Default::default()
    });
    let drafts = service!(Drafts {
        crypto_settings: config.crypto.clone(),
        mirror,
        contacts,
        crypto,
        own_servers,
        hidden_subjects: Default::default()
    });
    let finisher = service!(Finisher {
        settings: config.compose.clone(),
        crypto_settings: config.crypto.clone(),
        spam_settings: config.spam.clone(),
        locks,
        mirror,
        state,
        crypto,
        drafts,
        layout,
        message_hooks,
        own_servers,
        sent_copies,
        transports
    });
    let display = service!(Renderer {
        settings: config.article.clone(),
        config_folder,
        mirror,
        crypto,
        layout,
        programs,
        scripts
    });
    let composer = service!(Composer {
        settings: config.compose.clone(),
        mirror,
        crypto,
        display,
        identities,
        layout,
        message_hooks,
        own_servers,
        sent_copies,
        styles
    });
    let server_drafts =
        service!(ServerDrafts { mirror, composer, drafts, identities, own_servers });
    let outbox = service!(Outbox {
        settings: config.compose.clone(),
        mirror,
        composer,
        drafts,
        finisher,
        identities,
        message_hooks,
        own_servers,
        score_learner,
        scripts,
        sent_copies,
        server_drafts,
        soup,
        styles,
        transports
    });
    let soup_replies = service!(SoupReplies { locks, outbox });
    let documents = service!(Documents { mirror });
    let sources = service!(Sources {
        servers: config.servers.clone(),
        mirror,
        documents,
        feeds,
        virtual_groups
    });
    let folders = service!(Folders { mirror, state, feeds, virtual_groups });
    let spam = service!(SpamChecks {
        settings: config.spam.clone(),
        config_folder,
        locks,
        mirror,
        state,
        contacts,
        identities,
        layout,
        scripts,
        lists: Default::default(),
        answers: Default::default()
    });
    let spam_trainer = service!(SpamTrainer {
        settings: config.spam.clone(),
        locks,
        mirror,
        state,
        contacts,
        layout,
        outbox,
        spam
    });
    let nocem = service!(Nocem {
        settings: config.nocem.clone(),
        mirror,
        state,
        crypto,
        screened: Default::default()
    });
    let undo = service!(Undo { mirror, state });
    let triage = service!(Triage { mirror, undo });
    let unsubscriber =
        service!(Unsubscriber { settings: config.triage.clone(), mirror, composer, outbox });
    let editor = service!(Editor { identity: config.identity.clone(), mirror, state });
    let expiry = service!(Expiry {
        settings: config.expiry.clone(),
        mirror,
        state,
        diary,
        expiry_rules,
        identities,
        layout,
        scripts,
        undo
    });
    let splitting = service!(Splitting {
        settings: config.split.clone(),
        servers: config.servers.clone(),
        config_folder,
        locks,
        mirror,
        state,
        layout,
        registry,
        scripts,
        spam,
        split_history
    });
    let intake = service!(Intake {
        settings: config.split.clone(),
        sources: config.source.clone(),
        paths,
        locks,
        mirror,
        state,
        layout,
        mail_sources,
        scripts,
        split_history,
        splitting
    });
    let share = service!(Share {
        settings: config.share.clone(),
        mirror,
        crypto,
        expiry_rules,
        identities,
        layout,
        score_files
    });
    let sieve = service!(Sieve { settings: config.sieve.clone(), config_folder, mirror, layout });
    let summaries = service!(Summaries {
        settings: config.summary.clone(),
        article_settings: config.article.clone(),
        mirror,
        state,
        layout,
        scripts,
        search
    });
    let previews = service!(Previews { mirror });
    let grep = service!(Grep { mirror, layout });
    let saver = service!(Saver {
        settings: config.save.clone(),
        config_folder,
        mirror,
        crypto,
        layout,
        scripts,
        search
    });
    let unpacker = service!(Unpacker {
        settings: config.save.clone(),
        identity: config.identity.clone(),
        mirror,
        saver
    });
    let notifier = service!(Notifier {
        settings: config.notify.clone(),
        config_folder,
        locks,
        mirror,
        state,
        identities,
        scripts,
        search
    });
    let exporter = service!(Exporter { mirror });
    let patches = service!(PatchSets {
        settings: config.article.clone(),
        config_folder,
        mirror,
        documents,
        layout
    });

    Ok(Arc::new_cyclic(|client| {
        scripts.host.get_or_init(|| Box::new(Api(client.clone())));
        Client {
            config,
            mirror,
            config_editor,
            layout,
            identities,
            expiry_rules,
            split_history,
            score_folder,
            history,
            own_servers,
            programs,
            annotations,
            attachments,
            viewers,
            pictures,
            previews,
            scripts,
            contacts,
            carddav,
            crypto,
            search_scope,
            registry,
            indexer,
            search,
            score_files,
            score_learner,
            scoring,
            virtual_groups,
            agent,
            feeds,
            diary,
            soup,
            styles,
            message_hooks,
            sent_copies,
            mail_sources,
            transports,
            drafts,
            finisher,
            display,
            composer,
            server_drafts,
            outbox,
            soup_replies,
            documents,
            sources,
            folders,
            spam,
            spam_trainer,
            nocem,
            undo,
            triage,
            unsubscriber,
            editor,
            expiry,
            splitting,
            intake,
            share,
            sieve,
            summaries,
            grep,
            saver,
            unpacker,
            notifier,
            exporter,
            patches,
            postings,
        }
    }))
}
