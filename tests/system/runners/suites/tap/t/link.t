use strict;
use warnings;
use Test::More;

subtest sends => sub {
    note 'probcov: open';
    ok 1, 'opens';
    note 'probcov: send';
    ok 1, 'sends';
    note 'probcov: close';
};

subtest fails => sub {
    note 'probcov: open';
    ok 0, 'opens';
};

SKIP: { skip 'no network', 1 }

done_testing;
