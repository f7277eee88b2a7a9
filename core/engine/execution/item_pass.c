#include "core/engine/execution/item_pass.h"

enum { BIT_WORDS = 4, BIT_COLUMNS = BIT_WORDS * 64 };

/* The first strip stands for every node at which none of the items can have been covered. */
enum { STRIP_UNTOUCHED, FIRST_NODE_STRIP };

void item_pass_scratch_free(ItemPassScratch *scratch) {
    free(scratch->strips);
    vec_free(&scratch->strip_of_node);
    vec_free(&scratch->first_node);
    vec_free(&scratch->parts);
    vec_free(&scratch->certain);
}

static void prepare_strips(const ItemPass *pass, ItemPassScratch *scratch) {
    const Chain *chain = pass->chain;
    const size_t needed = FIRST_NODE_STRIP + chain_size(chain);
    if (needed > scratch->strip_capacity) {
        free(scratch->strips);
        scratch->strip_capacity = vec_next_capacity(scratch->strip_capacity, needed);
        scratch->strips = mem_aligned(scratch->strip_capacity, sizeof(Strip));
        for (size_t i = 0; i < STRIP_ITEMS; i++) {
            scratch->strips[STRIP_UNTOUCHED].hit[i] = 0;
            scratch->strips[STRIP_UNTOUCHED].miss[i] = 1;
        }
    }
    vec_reserve(&scratch->parts, chain->links.count + 1);
    vec_zero(&scratch->first_node, (pass->weighed_columns + STRIP_ITEMS - 1) / STRIP_ITEMS);
    for (uint32_t node = chain_size(chain); !pass->entering && node-- > pass->entries;)
        for (uint32_t i = chain_first_link(chain, node); i < chain->ends.at[node]; i++)
            if (pass->column_of_link[i] < pass->weighed_columns)
                scratch->first_node.at[pass->column_of_link[i] / STRIP_ITEMS] = node;
}

/* A link that completes an item makes that lane a sure hit, so the lane is summed again by itself. */
static void correct_lane(const ItemPass *pass, uint32_t node, uint32_t column, const Blended *parts,
                         Strip *out) {
    const uint32_t first = chain_first_link(pass->chain, node);
    const uint32_t lane = column % STRIP_ITEMS;
    Odds sum = {0, 0};
    for (uint32_t i = first; i < pass->chain->ends.at[node]; i++) {
        const Blended *part = &parts[i - first];
        const bool completes = pass->column_of_link[i] == column;
        if (completes)
            pass->is_redundant[i] = part->strip->miss[lane] < NEGLIGIBLE_MISS;
        sum.hit += part->weight * (completes ? 1 : part->strip->hit[lane]);
        sum.miss += completes ? 0 : part->weight * part->strip->miss[lane];
    }
    out->hit[lane] = sum.hit;
    out->miss[lane] = sum.miss;
}

/* Returns the strip that holds the result. */
static uint32_t weigh_node(const ItemPass *pass, ItemPassScratch *scratch, uint32_t node,
                           uint32_t first_column, uint32_t width) {
    const Chain *chain = pass->chain;
    const uint32_t first = chain_first_link(chain, node);
    const uint32_t count = chain->ends.at[node] - first;
    uint32_t touched = 0;
    uint32_t completed = 0;
    for (uint32_t i = 0; i < count; i++) {
        const Link *link = &chain->links.at[first + i];
        const uint32_t strip = scratch->strip_of_node.at[link->from];
        const uint32_t lane = pass->column_of_link[first + i] - first_column;
        scratch->parts.at[i] = (Blended){&scratch->strips[strip], link->weight};
        touched |= strip;
        completed |= lane < width ? 1U << lane : 0;
    }
    if (completed == 0 && (touched == STRIP_UNTOUCHED || count == 1))
        return touched;
    Strip *out = &scratch->strips[FIRST_NODE_STRIP + node];
    scratch->kernels->blend(out, scratch->parts.at, count);
    for (; completed != 0; completed &= completed - 1)
        correct_lane(pass, node, first_column + (uint32_t)__builtin_ctz(completed), scratch->parts.at, out);
    return FIRST_NODE_STRIP + node;
}

static void weigh_strip(const ItemPass *pass, ItemPassScratch *scratch, uint32_t first_column,
                        Fate *leaving) {
    const uint32_t width = MIN_OF(STRIP_ITEMS, pass->weighed_columns - first_column);
    vec_zero(&scratch->strip_of_node, chain_size(pass->chain));
    for (uint32_t entry = 0; pass->entering && entry < pass->entries; entry++) {
        Strip *strip = &scratch->strips[FIRST_NODE_STRIP + entry];
        *strip = scratch->strips[STRIP_UNTOUCHED];
        for (uint32_t lane = 0; lane < width; lane++) {
            const Odds odds = pass->entering[(size_t)(first_column + lane) * pass->entries + entry].odds;
            strip->hit[lane] = odds.hit;
            strip->miss[lane] = odds.miss;
        }
        scratch->strip_of_node.at[entry] = FIRST_NODE_STRIP + entry;
    }
    const uint32_t first_node = MAX_OF(scratch->first_node.at[first_column / STRIP_ITEMS], pass->entries);
    for (uint32_t node = first_node; node < chain_size(pass->chain); node++)
        scratch->strip_of_node.at[node] = weigh_node(pass, scratch, node, first_column, width);
    for (size_t exit = 0; exit < pass->exits->count; exit++) {
        const Strip *strip = &scratch->strips[scratch->strip_of_node.at[pass->exits->at[exit]]];
        for (uint32_t lane = 0; lane < width; lane++)
            leaving[(first_column + lane) * pass->exits->count + exit].odds =
                (Odds){strip->hit[lane], strip->miss[lane]};
    }
}

static void intersect_links(const ItemPass *pass, uint32_t node, uint32_t first_column, uint64_t *certain) {
    uint64_t common[BIT_WORDS];
    memset(common, 0xff, sizeof common);
    for (uint32_t i = chain_first_link(pass->chain, node); i < pass->chain->ends.at[node]; i++) {
        const uint64_t *before = certain + (size_t)pass->chain->links.at[i].from * BIT_WORDS;
        const uint32_t bit = pass->column_of_link[i] - first_column;
        for (uint32_t word = 0; word < BIT_WORDS; word++)
            common[word] &= before[word] | (uint64_t)(bit / 64 == word) << bit % 64;
    }
    memcpy(certain + (size_t)node * BIT_WORDS, common, sizeof common);
}

static void find_certain(const ItemPass *pass, ItemPassScratch *scratch, uint32_t first_column,
                         Fate *leaving) {
    const uint32_t width = MIN_OF(BIT_COLUMNS, pass->columns - first_column);
    vec_resize(&scratch->certain, (size_t)chain_size(pass->chain) * BIT_WORDS);
    uint64_t *certain = scratch->certain.at;
    memset(certain, 0, (size_t)pass->entries * BIT_WORDS * sizeof *certain);
    for (size_t entry = 0; pass->entering && entry < pass->entries; entry++)
        for (size_t bit = 0; bit < width; bit++)
            certain[entry * BIT_WORDS + bit / 64] |=
                (uint64_t)pass->entering[(first_column + bit) * pass->entries + entry].certain << bit % 64;
    for (uint32_t node = pass->entries; node < chain_size(pass->chain); node++)
        intersect_links(pass, node, first_column, certain);
    for (size_t exit = 0; exit < pass->exits->count; exit++) {
        const uint64_t *bits = certain + (size_t)pass->exits->at[exit] * BIT_WORDS;
        for (size_t bit = 0; bit < width; bit++)
            leaving[(first_column + bit) * pass->exits->count + exit] =
                (Fate){{0, 1}, bits[bit / 64] >> bit % 64 & 1};
    }
}

void item_pass(const ItemPass *pass, ItemPassScratch *scratch, FateVec *leaving) {
    vec_resize(leaving, pass->columns * pass->exits->count);
    for (uint32_t column = 0; column < pass->columns; column += BIT_COLUMNS)
        find_certain(pass, scratch, column, leaving->at);
    if (pass->weighed_columns > 0)
        prepare_strips(pass, scratch);
    for (uint32_t column = 0; column < pass->weighed_columns; column += STRIP_ITEMS)
        weigh_strip(pass, scratch, column, leaving->at);
}
