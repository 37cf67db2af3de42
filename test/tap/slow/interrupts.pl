# At this size, an operation that never polls overruns the bound.
use strict;
use warnings;
use Interrupts;
use Test::More;

check_interrupts(10_000_000, 200, 0.05, 0.3, 0.55, 0.8);
done_testing();
