//! Each mark with each way of moving on, for people to bind as they like.

use super::{Next, put_mark};
use crate::keymap::{Mode, Topic, commands};

pub const GENERIC_MARKING: Topic = Topic {
    title: "Marking, then moving",
    modes: &[Mode::Summary],
    commands: commands! {
        "put-ticked" ["M M ! !"] "gnus-summary-put-mark-as-ticked" "Tick it and stay" => |app| put_mark(app, '!', 0, Next::Line);
        "put-ticked-next" ["M M ! n"] "gnus-summary-put-mark-as-ticked-next" "Tick it and go down" => |app| put_mark(app, '!', 1, Next::Line);
        "put-ticked-previous" ["M M ! p"] "gnus-summary-put-mark-as-ticked-prev" "Tick it and go up" => |app| put_mark(app, '!', -1, Next::Line);
        "put-ticked-next-unread" ["M M ! N"] "gnus-summary-put-mark-as-ticked-next-unread" "Tick it and go to the next unread" => |app| put_mark(app, '!', 1, Next::Unread);
        "put-ticked-previous-unread" ["M M ! P"] "gnus-summary-put-mark-as-ticked-prev-unread" "Tick it and go to the previous unread" => |app| put_mark(app, '!', -1, Next::Unread);
        "put-dormant" ["M M ? ?"] "gnus-summary-put-mark-as-dormant" "Make it dormant and stay" => |app| put_mark(app, '?', 0, Next::Line);
        "put-dormant-next" ["M M ? n"] "gnus-summary-put-mark-as-dormant-next" "Make it dormant and go down" => |app| put_mark(app, '?', 1, Next::Line);
        "put-dormant-previous" ["M M ? p"] "gnus-summary-put-mark-as-dormant-prev" "Make it dormant and go up" => |app| put_mark(app, '?', -1, Next::Line);
        "put-dormant-next-unread" ["M M ? N"] "gnus-summary-put-mark-as-dormant-next-unread" "Make it dormant and go to the next unread" => |app| put_mark(app, '?', 1, Next::Unread);
        "put-dormant-previous-unread" ["M M ? P"] "gnus-summary-put-mark-as-dormant-prev-unread" "Make it dormant and go to the previous unread" => |app| put_mark(app, '?', -1, Next::Unread);
        "put-read" ["M M d d"] "gnus-summary-put-mark-as-read" "Mark it read and stay" => |app| put_mark(app, 'r', 0, Next::Line);
        "put-read-next" ["M M d n"] "gnus-summary-put-mark-as-read-next" "Mark it read and go down" => |app| put_mark(app, 'r', 1, Next::Line);
        "put-read-previous" ["M M d p"] "gnus-summary-put-mark-as-read-prev" "Mark it read and go up" => |app| put_mark(app, 'r', -1, Next::Line);
        "put-read-next-unread" ["M M d N"] "gnus-summary-put-mark-as-read-next-unread" "Mark it read and go to the next unread" => |app| put_mark(app, 'r', 1, Next::Unread);
        "put-read-previous-unread" ["M M d P"] "gnus-summary-put-mark-as-read-prev-unread" "Mark it read and go to the previous unread" => |app| put_mark(app, 'r', -1, Next::Unread);
        "put-expirable" ["M M e e"] "gnus-summary-put-mark-as-expirable" "Mark it expirable and stay" => |app| put_mark(app, 'E', 0, Next::Line);
        "put-expirable-next" ["M M e n"] "gnus-summary-put-mark-as-expirable-next" "Mark it expirable and go down" => |app| put_mark(app, 'E', 1, Next::Line);
        "put-expirable-previous" ["M M e p"] "gnus-summary-put-mark-as-expirable-prev" "Mark it expirable and go up" => |app| put_mark(app, 'E', -1, Next::Line);
        "put-expirable-next-unread" ["M M e N"] "gnus-summary-put-mark-as-expirable-next-unread" "Mark it expirable and go to the next unread" => |app| put_mark(app, 'E', 1, Next::Unread);
        "put-expirable-previous-unread" ["M M e P"] "gnus-summary-put-mark-as-expirable-prev-unread" "Mark it expirable and go to the previous unread" => |app| put_mark(app, 'E', -1, Next::Unread);
        "put-unread" ["M M u u"] "gnus-summary-put-mark-as-unread" "Make it unread and stay" => |app| put_mark(app, ' ', 0, Next::Line);
        "put-unread-next" ["M M u n"] "gnus-summary-put-mark-as-unread-next" "Make it unread and go down" => |app| put_mark(app, ' ', 1, Next::Line);
        "put-unread-previous" ["M M u p"] "gnus-summary-put-mark-as-unread-prev" "Make it unread and go up" => |app| put_mark(app, ' ', -1, Next::Line);
        "put-unread-next-unread" ["M M u N"] "gnus-summary-put-mark-as-unread-next-unread" "Make it unread and go to the next unread" => |app| put_mark(app, ' ', 1, Next::Unread);
        "put-unread-previous-unread" ["M M u P"] "gnus-summary-put-mark-as-unread-prev-unread" "Make it unread and go to the previous unread" => |app| put_mark(app, ' ', -1, Next::Unread);
    },
};
