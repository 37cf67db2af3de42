use strict;
use warnings;
use MixedCalls;
use Test::More;

check_flat_memory(1_000_000);
done_testing();
