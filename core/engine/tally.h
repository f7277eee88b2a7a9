/* What the settled parts of all tests have covered of one criterion. */
#pragma once

#include "core/engine/counting/chain_pool.h"
#include "core/engine/coverage.h"

typedef enum {
    ITEM_UNSEEN,
    ITEM_OPEN,
    ITEM_SATURATED, /* missed with less than NEGLIGIBLE_MISS, yet not certain */
    ITEM_CERTAIN,
} ItemStatus;

typedef VEC(ItemCoverage) ItemCoverageVec;

/* A part of one test that is independent of the rest of it. */
typedef struct {
    ItemCoverageVec items;
    Chain chain; /* whole; empty where no distribution will be asked for */
} Block;

typedef struct {
    const Criterion *criterion;
    uint8_t *status;       /* by item */
    uint32_t *position;    /* by item, in `items` */
    ItemCoverageVec items; /* the possible ones, the certain first */
    uint32_t certain;
    uint64_t decided; /* how often an item became saturated or certain */
    /* Chains are pooled while fewer items than this are certain; from then on every goal is decided. */
    uint64_t pooled_below;
    ChainPool *pool;
    uint32_t *column; /* by item: room for a pass to work in, all 0 between passes */
} Tally;

void tally_init(Tally *tally, const Criterion *criterion, uint64_t pooled_below,
                const EngineSettings *settings);
void tally_clear(Tally *tally);
void tally_free(Tally *tally);

static inline bool tally_is_complete(const Tally *tally) {
    return tally->certain == criterion_total(tally->criterion);
}

static inline bool tally_wants_chains(const Tally *tally) {
    return tally->certain < tally->pooled_below;
}

/* Keeps the items that are neither saturated nor certain. */
ItemFilter tally_open_items(const Tally *tally);
/* NULL where the item is not possible. */
const ItemCoverage *tally_find(const Tally *tally, ItemId item);

void tally_make_certain(Tally *tally, ItemId item);
void tally_add(Tally *tally, const Block *block, uint64_t times);

/* One item under two independent tests. */
ItemCoverage item_under_both(const ItemCoverage *a, const ItemCoverage *b);

Block block_copy(const Block *block);
void block_free(Block *block);
