/* What a test has done so far, given each of the few nodes that it can be at. A long test's chain is folded
 * into this a stretch at a time, so its cost is linear, and its memory follows the items it touches. */
#pragma once

#include "core/engine/execution/item_pass.h"
#include "core/engine/tally.h"

/* A zeroed one is the empty past of a chain with one entry. */
typedef struct {
    uint32_t nodes;
    IdVec items;
    IdMap index_of_item;
    FateVec fates; /* by item, then node */
    /* Only while the tally wants chains: the folded chain, and its node for each of ours. */
    Chain history;
    IdVec history_nodes;
    size_t links_after_reducing;
} Past;

/* Room to work in. Zeroed at first, but for the pass's kernels. */
typedef struct {
    ItemPassRoom pass;
    IdVec items; /* by column */
    IdVec saturated;
    IdVec column_of_link;
    FateVec entering;
    FateVec mixed;
} PastScratch;

/* `recent` has an entry for each of the past's nodes. Afterwards the past's nodes are the `exits`. */
void past_fold(Past *past, const Chain *recent, const IdVec *exits, Tally *tally, PastScratch *scratch);
/* All executions end in the last node of `recent`. Fills the block, and leaves the past empty. */
void past_close(Past *past, const Chain *recent, Tally *tally, PastScratch *scratch, Block *block);

Past past_copy(const Past *past);
void past_free(Past *past);
void past_scratch_free(PastScratch *scratch);
