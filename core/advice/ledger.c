#include "core/advice/ledger.h"

#include <math.h>

typedef struct {
    const ItemCoverage *at;
    size_t count;
} ItemList;

/* A sentence is a criterion with one item, which is put in `only`. */
static ItemList items_of(const Coverage *coverage, ItemCoverage *only) {
    if (coverage->scope->criteria.count > 0)
        return (ItemList){coverage->criteria[0].items.at, coverage->criteria[0].items.count};
    *only = (ItemCoverage){.item = 0, .odds = coverage->goals[0].odds};
    return (ItemList){only, 1};
}

/* Returns the gain of one run of what the coverage is of. */
static double count_in(Ledger *ledger, const Coverage *coverage, uint64_t times) {
    ItemCoverage only;
    const ItemList items = items_of(coverage, &only);
    double gain = 0;
    for (const ItemCoverage *item = items.at; item < items.at + items.count; item++) {
        gain += ledger->miss[item->item] * item->odds.hit;
        if (times > 0)
            ledger->miss[item->item] *= times == 1 ? item->odds.miss : pow(item->odds.miss, (double)times);
    }
    return gain;
}

Ledger ledger_new(const Scope *scope, const Coverage *coverage) {
    const Criterion *criterion =
        scope->criteria.count > 0 ? scope->criteria.at[0].criterion : scope->goals.at[0].sentence;
    const uint32_t total = criterion_total(criterion);
    /* An aggregate would cost each trial a distribution. */
    Scope *view = mem_copy(scope, 1, sizeof *scope);
    view->goals.count = scope->criteria.count > 0 ? 0 : 1;
    Ledger ledger = {view, criterion, mem_alloc(total, sizeof(double)), campaign_new(view), 0};
    for (ItemId item = 0; item < total; item++)
        ledger.miss[item] = 1;
    if (coverage)
        count_in(&ledger, coverage, 1);
    return ledger;
}

void ledger_free(Ledger *ledger) {
    free(ledger->miss);
    campaign_free(ledger->trial);
    free(ledger->scope);
}

double ledger_add(Ledger *ledger, const IdVec *trace, uint64_t times) {
    campaign_clear(ledger->trial);
    campaign_add(ledger->trial, trace->at, trace->count, 1, NULL);
    Coverage *coverage = campaign_coverage(ledger->trial, NULL);
    const double gain = count_in(ledger, coverage, times);
    coverage_free(coverage);
    ledger->work += trace->count + 1;
    return gain;
}

double ledger_gain(Ledger *ledger, const IdVec *trace) {
    return ledger_add(ledger, trace, 0);
}
