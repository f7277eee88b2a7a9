/* The probability that each item is covered on the way to a node, and whether it is on every way there.
 * One pass over the chain for every few items; nothing lists paths. */
#pragma once

#include "core/engine/coverage.h"
#include "core/engine/execution/chain.h"
#include "core/engine/kernels/kernels.h"

/* What became of one item on the way to one node. */
typedef struct {
    Odds odds;
    bool certain;
} Fate;

typedef VEC(Fate) FateVec;

#define FATE_MISSED ((Fate){{0, 1}, false})

/* Fates are laid out by column, then by entry or exit. */
typedef struct {
    const Chain *chain;
    const uint32_t *column_of_link; /* NO_ID for a link with no item */
    uint32_t columns;
    uint32_t weighed_columns; /* the first ones; for the rest, only `certain` is worked out */
    uint32_t entries;
    const Fate *entering; /* NULL where all are missed */
    const IdVec *exits;
    bool *is_redundant; /* by link: set where its item was all but surely covered before */
} ItemPass;

/* Room to work in. Zeroed at first, but for `kernels`. */
typedef struct {
    const Kernels *kernels;
    Strip *strips;
    size_t strip_capacity;
    IdVec strip_of_node;
    IdVec first_node;
    VEC(Blended) parts;
    WordVec certain;
} ItemPassScratch;

void item_pass(const ItemPass *pass, ItemPassScratch *scratch, FateVec *leaving);
void item_pass_scratch_free(ItemPassScratch *scratch);
