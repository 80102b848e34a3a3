# Answers each line of input, a query, with one line: the seconds that it took and the Message-IDs.
use strict;
use PublicInbox::Config;
use Time::HiRes qw(time);

my $inbox = PublicInbox::Config->new->lookup_name('list');
my $search = $inbox->search;
while (my $query = <STDIN>) {
	chomp $query;
	my $started = time;
	my $hits = $search->mset($query, { limit => 1_000_000 });
	my @ids = map { $_->{mid} } @{$search->mset_to_smsg($inbox, $hits)};
	print join("\t", time - $started, @ids), "\n";
}
