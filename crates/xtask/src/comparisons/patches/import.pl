# Adds the messages of a folder to the archive, and indexes them.
use strict;
use PublicInbox::Config;
use PublicInbox::InboxWritable;

my $inbox = PublicInbox::InboxWritable->new(PublicInbox::Config->new->lookup_name('list'));
$inbox->{-no_fsync} = 1;
my $importer = $inbox->importer(0);
$importer->add(PublicInbox::InboxWritable::eml_from_path($_)) for sort glob("$ARGV[0]/*");
$importer->done;
