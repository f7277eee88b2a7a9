/* What is still missing of one criterion or sentence, and what one more test would gain of it, by the
 * engine's own numbers. */
#pragma once

#include "core/engine/campaign.h"

typedef struct {
    Scope *scope; /* a view of the caller's, without an aggregate goal */
    const Criterion *criterion;
    double *miss;    /* by item */
    Campaign *trial; /* holds one test at a time */
    uint64_t work;   /* names tried */
} Ledger;

/* The scope, which must outlive it, has one criterion or one goal. `coverage` is of the tests so far under
 * that scope; NULL for no tests. */
Ledger ledger_new(const Scope *scope, const Coverage *coverage);
void ledger_free(Ledger *ledger);

/* What `expected`, or the sentence's probability, would rise by with one run of the trace. */
double ledger_gain(Ledger *ledger, const IdVec *trace);
/* Counts the runs in, and returns the gain of the first. */
double ledger_add(Ledger *ledger, const IdVec *trace, uint64_t times);
