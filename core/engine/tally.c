#include "core/engine/tally.h"

#include <math.h>

void tally_init(Tally *tally, const Criterion *criterion, uint64_t pooled_below,
                const EngineSettings *settings) {
    const uint32_t total = criterion_total(criterion);
    *tally = (Tally){
        .criterion = criterion,
        .status = mem_zeroed(total, sizeof *tally->status),
        .position = mem_zeroed(total, sizeof *tally->position),
        .pooled_below = pooled_below,
        .column = mem_zeroed(total, sizeof *tally->column),
    };
    tally->pool = chain_pool_new(settings, total, tally_open_items(tally));
}

void tally_clear(Tally *tally) {
    for (size_t i = 0; i < tally->items.count; i++)
        tally->status[tally->items.at[i].item] = ITEM_UNSEEN;
    tally->items.count = 0;
    tally->certain = 0;
    chain_pool_clear(tally->pool);
}

void tally_free(Tally *tally) {
    free(tally->status);
    free(tally->position);
    vec_free(&tally->items);
    chain_pool_free(tally->pool);
    free(tally->column);
}

static ItemId keep_if_open(const void *context, ItemId item) {
    const Tally *tally = context;
    return tally->status[item] <= ITEM_OPEN ? item : NO_ITEM;
}

ItemFilter tally_open_items(const Tally *tally) {
    return (ItemFilter){keep_if_open, tally};
}

const ItemCoverage *tally_find(const Tally *tally, ItemId item) {
    return tally->status[item] == ITEM_UNSEEN ? NULL : &tally->items.at[tally->position[item]];
}

/* The smaller side has the more digits right, so the other follows from it. */
static Odds balanced(Odds odds) {
    if (odds.hit < odds.miss)
        return (Odds){MAX_OF(odds.hit, SMALLEST_DOUBT), 1 - odds.hit};
    return (Odds){1 - odds.miss, MAX_OF(odds.miss, SMALLEST_DOUBT)};
}

static Odds either(Odds a, Odds b) {
    /* Multiplying by a rounded 1 - hit would err the same way at each of a million tests. */
    const double gained = a.miss * b.hit;
    return balanced((Odds){a.hit + gained, b.hit < b.miss ? a.miss - gained : a.miss * b.miss});
}

static Odds repeated(Odds odds, uint64_t times) {
    if (times == 1)
        return odds;
    const double log_miss = (double)times * (odds.hit < odds.miss ? log1p(-odds.hit) : log(odds.miss));
    return (Odds){-expm1(log_miss), exp(log_miss)};
}

ItemCoverage item_under_both(const ItemCoverage *a, const ItemCoverage *b) {
    const bool certain = a->certain || b->certain;
    return (ItemCoverage){a->item, true, certain, certain ? (Odds){1, 0} : either(a->odds, b->odds)};
}

static ItemCoverage *ensure_possible(Tally *tally, ItemId item) {
    if (tally->status[item] == ITEM_UNSEEN) {
        tally->status[item] = ITEM_OPEN;
        tally->position[item] = (uint32_t)tally->items.count;
        vec_push(&tally->items, (ItemCoverage){item, true, false, {0, 1}});
    }
    return &tally->items.at[tally->position[item]];
}

void tally_make_certain(Tally *tally, ItemId item) {
    if (tally->status[item] == ITEM_CERTAIN)
        return;
    ItemCoverage *vacated = ensure_possible(tally, item);
    *vacated = tally->items.at[tally->certain];
    tally->position[vacated->item] = tally->position[item];
    tally->items.at[tally->certain] = (ItemCoverage){item, true, true, {1, 0}};
    tally->position[item] = tally->certain++;
    tally->status[item] = ITEM_CERTAIN;
    tally->decided++;
    if (tally->certain == tally->pooled_below)
        chain_pool_clear(tally->pool);
}

void tally_add(Tally *tally, const Block *block, uint64_t times) {
    bool any_open = false;
    for (const ItemCoverage *added = block->items.at; added != block->items.at + block->items.count;
         added++) {
        if (added->certain)
            tally_make_certain(tally, added->item);
        if (tally->status[added->item] > ITEM_OPEN)
            continue;
        ItemCoverage *entry = ensure_possible(tally, added->item);
        entry->odds = either(entry->odds, repeated(added->odds, times));
        if (entry->odds.miss < NEGLIGIBLE_MISS) {
            tally->status[added->item] = ITEM_SATURATED;
            tally->decided++;
        } else {
            any_open = true;
        }
    }
    if (any_open && tally_wants_chains(tally))
        chain_pool_add(tally->pool, &block->chain, times);
}

Block block_copy(const Block *block) {
    Block copy = {0};
    vec_assign(&copy.items, &block->items);
    if (block->chain.links.count > 0)
        copy.chain = chain_copy(&block->chain);
    return copy;
}

void block_free(Block *block) {
    vec_free(&block->items);
    chain_free(&block->chain);
}
