//! Real Gnus, in a batch Emacs.
