use strict;
use warnings;
use Interrupts;
use Test::More;

check_interrupts(200_000, 250, 0.2, 0.6);
done_testing();
