#include "core/engine/execution/past.h"

enum { SMALLEST_REDUCED_HISTORY = 2048 };

/* In Tally.column while columns are being handed out. */
#define COLUMN_PENDING UINT32_MAX
/* Smaller than any result shows, and clear of the slow subnormal numbers. */
#define VANISHING 1e-200

typedef struct {
    const Past *past;
    const Tally *tally;
} Knowledge;

static const Fate *fates_of(const Past *past, ItemId item) {
    const uint32_t index = id_map_get(&past->index_of_item, item);
    return index == NO_ID ? NULL : past->fates.at + (size_t)index * past->nodes;
}

/* An item is saturated here too, once it would be from whichever node the test goes on. */
static ItemId keep_if_open(const void *context, ItemId item) {
    const Knowledge *known = context;
    if (known->tally->status[item] > ITEM_OPEN)
        return NO_ITEM;
    const Fate *fates = known->past->nodes > 0 ? fates_of(known->past, item) : NULL;
    for (uint32_t node = 0; fates && node < known->past->nodes; node++)
        if (fates[node].odds.miss >= NEGLIGIBLE_MISS / 2)
            return item;
    return fates ? NO_ITEM : item;
}

/* The open items come first, and then the saturated ones. Returns the number of the former. */
static uint32_t assign_columns(const Past *past, const Chain *recent, Tally *tally, PastScratch *scratch) {
    const Knowledge known = {past, tally};
    scratch->items.count = scratch->saturated.count = 0;
    for (size_t i = 0; i < recent->links.count; i++) {
        const ItemId item = recent->links.at[i].item;
        if (item == NO_ITEM || tally->column[item] != 0)
            continue;
        tally->column[item] = COLUMN_PENDING;
        IdVec *kind = keep_if_open(&known, item) == NO_ITEM ? &scratch->saturated : &scratch->items;
        vec_push(kind, item);
    }
    const uint32_t weighed = (uint32_t)scratch->items.count;
    vec_append(&scratch->items, scratch->saturated.at, scratch->saturated.count);
    for (uint32_t column = 0; column < scratch->items.count; column++)
        tally->column[scratch->items.at[column]] = column;
    vec_resize(&scratch->column_of_link, recent->links.count);
    for (size_t i = 0; i < recent->links.count; i++) {
        const ItemId item = recent->links.at[i].item;
        scratch->column_of_link.at[i] = item == NO_ITEM ? NO_ID : tally->column[item];
    }
    for (size_t column = 0; column < scratch->items.count; column++)
        tally->column[scratch->items.at[column]] = 0;
    return weighed;
}

static const Fate *list_entering(const Past *past, PastScratch *scratch) {
    vec_resize(&scratch->entering, scratch->items.count * past->nodes);
    for (size_t column = 0; column < scratch->items.count; column++) {
        const Fate *known = fates_of(past, scratch->items.at[column]);
        for (uint32_t node = 0; node < past->nodes; node++)
            scratch->entering.at[column * past->nodes + node] = known ? known[node] : FATE_MISSED;
    }
    return scratch->entering.at;
}

static uint32_t run_pass(const Past *past, const Chain *recent, const IdVec *exits, Tally *tally,
                         PastScratch *scratch) {
    const uint32_t weighed = assign_columns(past, recent, tally, scratch);
    const ItemPass pass = {
        .chain = recent,
        .column_of_link = scratch->column_of_link.at,
        .columns = (uint32_t)scratch->items.count,
        .weighed_columns = weighed,
        .entries = MAX_OF(past->nodes, 1),
        .entering = past->nodes > 0 ? list_entering(past, scratch) : NULL,
        .exits = exits,
    };
    item_pass(&pass, &scratch->pass);
    return weighed;
}

/* Rounding must not build up over a million steps. */
static Odds tidied(Odds odds) {
    const double sum = odds.hit + odds.miss;
    return (Odds){odds.hit < VANISHING ? 0 : odds.hit / sum, odds.miss < VANISHING ? 0 : odds.miss / sum};
}

/* Carries every known item to the exits, as if the recent chain did not complete it. */
static void carry_over(const Past *past, size_t exits, PastScratch *scratch) {
    scratch->mixed.count = 0;
    for (size_t index = 0; index < past->items.count; index++) {
        for (size_t exit = 0; exit < exits; exit++) {
            Fate mixed = {{0, 0}, true};
            for (size_t node = 0; node < past->nodes; node++) {
                const Fate *before = &past->fates.at[index * past->nodes + node];
                const Ancestry *origin = &scratch->pass.ancestry.at[node * exits + exit];
                mixed.odds.hit += origin->share * before->odds.hit;
                mixed.odds.miss += origin->share * before->odds.miss;
                mixed.certain &= before->certain || !origin->possible;
            }
            vec_push(&scratch->mixed, (Fate){tidied(mixed.odds), mixed.certain});
        }
    }
}

static void update_fates(Past *past, size_t exits, uint32_t weighed, PastScratch *scratch) {
    carry_over(past, exits, scratch);
    vec_assign(&past->fates, &scratch->mixed);
    for (uint32_t column = 0; column < scratch->items.count; column++) {
        const ItemId item = scratch->items.at[column];
        uint32_t index = id_map_get(&past->index_of_item, item);
        if (index == NO_ID) {
            index = (uint32_t)past->items.count;
            id_map_put(&past->index_of_item, item, index);
            vec_push(&past->items, item);
            for (size_t exit = 0; exit < exits; exit++)
                vec_push(&past->fates, FATE_MISSED);
        }
        for (size_t exit = 0; exit < exits; exit++) {
            const Fate *found = &scratch->pass.leaving.at[column * exits + exit];
            Fate *fate = &past->fates.at[index * exits + exit];
            *fate = (Fate){column < weighed ? tidied(found->odds) : fate->odds, found->certain};
        }
    }
    past->nodes = (uint32_t)exits;
}

static void extend_history(Past *past, const Chain *recent, const IdVec *exits, const bool *is_redundant) {
    if (past->history_nodes.count == 0) {
        chain_reset(&past->history, 1);
        vec_push(&past->history_nodes, 0);
    }
    IdVec *numbers = &past->history_nodes;
    for (uint32_t node = (uint32_t)numbers->count; node < chain_size(recent); node++) {
        for (uint32_t i = chain_first_link(recent, node); i < recent->ends.at[node]; i++) {
            const Link *link = &recent->links.at[i];
            chain_link(&past->history,
                       (Link){numbers->at[link->from], is_redundant[i] ? NO_ITEM : link->item, link->weight});
        }
        vec_push(numbers, chain_close_node(&past->history));
    }
    /* Exits rise, so none is overwritten before it is read. */
    for (size_t exit = 0; exit < exits->count; exit++)
        numbers->at[exit] = numbers->at[exits->at[exit]];
    numbers->count = exits->count;
}

static void reduce_history(Past *past, const Tally *tally) {
    const Knowledge known = {past, tally};
    const Chain reduced =
        chain_reduce(&past->history, (ItemFilter){keep_if_open, &known}, &past->history_nodes);
    chain_free(&past->history);
    past->history = reduced;
    past->links_after_reducing = reduced.links.count;
}

void past_fold(Past *past, const Chain *recent, const IdVec *exits, Tally *tally, PastScratch *scratch) {
    update_fates(past, exits->count, run_pass(past, recent, exits, tally, scratch), scratch);
    if (!tally_wants_chains(tally))
        return;
    extend_history(past, recent, exits, scratch->pass.is_redundant.at);
    if (past->history.links.count >= 2 * past->links_after_reducing + SMALLEST_REDUCED_HISTORY)
        reduce_history(past, tally);
}

static void list_items(const IdVec *items, const FateVec *fates, Block *block) {
    vec_resize(&block->items, items->count);
    for (size_t i = 0; i < items->count; i++)
        block->items.at[i] = (ItemCoverage){items->at[i], true, fates->at[i].certain, fates->at[i].odds};
}

void past_close(Past *past, const Chain *recent, Tally *tally, PastScratch *scratch, Block *block) {
    uint32_t last = chain_size(recent) - 1;
    const IdVec exit = {&last, 1, 1};
    chain_reset(&block->chain, 1);
    if (past->nodes == 0) {
        const uint32_t weighed = run_pass(past, recent, &exit, tally, scratch);
        list_items(&scratch->items, &scratch->pass.leaving, block);
        if (weighed > 0 && tally_wants_chains(tally)) {
            vec_assign(&block->chain.ends, &recent->ends);
            vec_assign(&block->chain.links, &recent->links);
        }
        return;
    }
    past_fold(past, recent, &exit, tally, scratch);
    list_items(&past->items, &past->fates, block);
    if (tally_wants_chains(tally)) {
        SWAP(block->chain, past->history);
        block->chain.ends.count = past->history_nodes.at[0] + 1;
        block->chain.links.count = vec_last(&block->chain.ends);
    }
    past_free(past);
}

Past past_copy(const Past *past) {
    Past copy = {.nodes = past->nodes, .links_after_reducing = past->links_after_reducing};
    if (past->nodes == 0)
        return copy;
    vec_assign(&copy.items, &past->items);
    for (uint32_t index = 0; index < past->items.count; index++)
        id_map_put(&copy.index_of_item, past->items.at[index], index);
    vec_assign(&copy.fates, &past->fates);
    copy.history = chain_copy(&past->history);
    vec_assign(&copy.history_nodes, &past->history_nodes);
    return copy;
}

void past_free(Past *past) {
    vec_free(&past->items);
    id_map_free(&past->index_of_item);
    vec_free(&past->fates);
    chain_free(&past->history);
    vec_free(&past->history_nodes);
    *past = (Past){0};
}

void past_scratch_free(PastScratch *scratch) {
    item_pass_room_free(&scratch->pass);
    vec_free(&scratch->items);
    vec_free(&scratch->saturated);
    vec_free(&scratch->column_of_link);
    vec_free(&scratch->entering);
    vec_free(&scratch->mixed);
}
