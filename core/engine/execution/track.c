#include "core/engine/execution/track.h"

#include <math.h>

enum { LINKS_BEFORE_FOLDING = 1024, MOST_SORTED_BY_INSERTION = 24 };

#define MASS_STEP 0x1p256

void workshop_free(Workshop *workshop) {
    vec_free(&workshop->approaches);
    vec_free(&workshop->first_head);
    vec_free(&workshop->exits);
    past_scratch_free(&workshop->past);
    block_free(&workshop->block);
}

static void make_certain(Tally *tally, Progress progress) {
    for (uint32_t i = 0; i < progress.item_count; i++)
        if (tally->status[progress.items[i]] != ITEM_CERTAIN)
            tally_make_certain(tally, progress.items[i]);
}

void track_start(Track *track, Tally *tally) {
    const Progress start = criterion_start(tally->criterion);
    make_certain(tally, start);
    track->tally = tally;
    track->heads.count = 0;
    vec_push(&track->heads, (Head){.context = start.context, .mass = {1, 0}});
    chain_reset(&track->recent, 1);
    if (track->past.nodes > 0)
        past_free(&track->past);
}

Track track_copy(const Track *track) {
    Track copy = {
        .tally = track->tally, .recent = chain_copy(&track->recent), .past = past_copy(&track->past)};
    vec_assign(&copy.heads, &track->heads);
    return copy;
}

void track_free(Track *track) {
    vec_free(&track->heads);
    chain_free(&track->recent);
    past_free(&track->past);
}

/* Items that are certain already are left out. A link has one item, so further ones get nodes of their own.
 */
static inline void approach(Track *track, const Head *head, Progress progress, double probability,
                            Workshop *workshop) {
    Approach way = {
        progress.context, head->node, NO_ITEM, {head->mass.mantissa * probability, head->mass.exponent}};
    for (uint32_t i = 0; i < progress.item_count; i++) {
        if (track->tally->status[progress.items[i]] == ITEM_CERTAIN)
            continue;
        if (way.item != NO_ITEM) {
            chain_link(&track->recent, (Link){way.from, way.item, 1});
            way.from = chain_close_node(&track->recent);
        }
        way.item = progress.items[i];
    }
    vec_push(&workshop->approaches, way);
}

static int compare_approaches(const void *left, const void *right) {
    const Approach *a = left;
    const Approach *b = right;
    if (a->context != b->context)
        return ORDER_OF(a->context, b->context);
    return a->from != b->from ? ORDER_OF(a->from, b->from) : ORDER_OF(a->item, b->item);
}

static void sort_approaches(Approach *ways, size_t count) {
    if (count > MOST_SORTED_BY_INSERTION) {
        qsort(ways, count, sizeof *ways, compare_approaches);
        return;
    }
    for (size_t i = 1; i < count; i++)
        for (size_t j = i; j > 0 && compare_approaches(&ways[j - 1], &ways[j]) > 0; j--)
            SWAP(ways[j - 1], ways[j]);
}

/* Brings all to the largest exponent. */
static Mass total_mass(Approach *ways, size_t count) {
    Mass total = {0, ways[0].mass.exponent};
    for (size_t i = 1; i < count; i++)
        total.exponent = MAX_OF(total.exponent, ways[i].mass.exponent);
    for (size_t i = 0; i < count; i++) {
        Mass *mass = &ways[i].mass;
        if (mass->exponent != total.exponent)
            mass->mantissa = ldexp(mass->mantissa, 256 * (int)MAX_OF(mass->exponent - total.exponent, -8));
        total.mantissa += mass->mantissa;
    }
    return total;
}

/* Ways that come from one node and complete nothing need no new node. */
static Head join_context(Chain *chain, Approach *ways, size_t count, uint32_t place) {
    Head head = {place, ways->context, ways->from, total_mass(ways, count)};
    if (ways->item != NO_ITEM || ways[count - 1].from != ways->from) {
        for (size_t i = 0; i < count; i++) {
            const double weight = ways[i].mass.mantissa / head.mass.mantissa;
            if (i > 0 && ways[i].from == ways[i - 1].from && ways[i].item == ways[i - 1].item)
                vec_last(&chain->links).weight += weight;
            else
                chain_link(chain, (Link){ways[i].from, ways[i].item, weight});
        }
        head.node = chain_close_node(chain);
    }
    for (; head.mass.mantissa < 1 / MASS_STEP; head.mass.exponent--)
        head.mass.mantissa *= MASS_STEP;
    return head;
}

/* Turns the workshop's approaches into heads, one for each context. */
static void join(Track *track, uint32_t place, Workshop *workshop) {
    Approach *ways = workshop->approaches.at;
    const size_t count = workshop->approaches.count;
    sort_approaches(ways, count);
    for (size_t first = 0, end = 0; first < count; first = end) {
        while (end < count && ways[end].context == ways[first].context)
            end++;
        vec_push(&track->heads, join_context(&track->recent, ways + first, end - first, place));
    }
    workshop->approaches.count = 0;
}

static const Block *close_block(Track *track, Workshop *workshop) {
    past_close(&track->past, &track->recent, track->tally, &workshop->past, &workshop->block);
    chain_reset(&track->recent, 1);
    for (size_t i = 0; i < track->heads.count; i++)
        track->heads.at[i].node = 0;
    return &workshop->block;
}

static void fold(Track *track, Workshop *workshop) {
    IdVec *exits = &workshop->exits;
    vec_resize(exits, track->heads.count);
    for (size_t i = 0; i < track->heads.count; i++)
        exits->at[i] = track->heads.at[i].node;
    ids_make_set(exits);
    past_fold(&track->past, &track->recent, exits, track->tally, &workshop->past);
    chain_reset(&track->recent, (uint32_t)exits->count);
    for (Head *head = track->heads.at; head < track->heads.at + track->heads.count; head++)
        head->node = ids_search(exits, head->node);
}

static bool heads_share_a_node(const Track *track) {
    for (size_t i = 1; i < track->heads.count; i++)
        if (track->heads.at[i].node != track->heads.at[0].node)
            return false;
    return true;
}

/* Once all heads share a node, the way there says nothing about the way on, so it is a block. */
static void tidy_up(Track *track, LayerStanding standing, Workshop *workshop) {
    const size_t links = track->recent.links.count;
    if (links == 0 && track->past.nodes == 0)
        return;
    if (standing == LAYERS_SETTLED && heads_share_a_node(track))
        workshop->settle(workshop->context, track->tally, close_block(track, workshop));
    else if (links >= LINKS_BEFORE_FOLDING && links >= 4 * track->heads.count * track->heads.count)
        fold(track, workshop);
}

void track_follow(Track *track, const TransitionId *transitions, size_t count, Workshop *workshop) {
    const Criterion *criterion = track->tally->criterion;
    size_t step = 0;
    for (; step < count && track->heads.count > 1; step++) {
        for (const Head *head = track->heads.at; head < track->heads.at + track->heads.count; head++)
            approach(track, head, criterion_step(criterion, head->context, transitions[step]), 1, workshop);
        track->heads.count = 0;
        join(track, 0, workshop);
        tidy_up(track, LAYERS_SETTLED, workshop);
    }
    uint32_t context = track->heads.at[0].context;
    for (; step < count; step++) {
        const Progress progress = criterion_step(criterion, context, transitions[step]);
        make_certain(track->tally, progress);
        context = progress.context;
    }
    track->heads.at[0].context = context;
}

/* The workshop's `first_head` says where the heads of each lattice node from `base` on begin. */
static void reach_node(Track *track, const Lattice *lattice, uint32_t place, uint32_t base,
                       Workshop *workshop) {
    const LatticeNode *nodes = lattice->nodes.at;
    for (uint32_t i = nodes[place - 1].edges_end; i < nodes[place].edges_end; i++) {
        const LatticeEdge edge = lattice->edges.at[i];
        const Move *move = &lattice->model->moves[edge.move];
        /* Under `posterior` the mass lost to dead ends stays lost, which is Bayes' rule. */
        const double probability = workshop->conditioning == CONDITIONING_LOCAL
                                       ? move->probability / nodes[edge.from].surviving
                                       : move->probability;
        const uint32_t *range = &workshop->first_head.at[edge.from - base];
        for (const Head *head = track->heads.at + range[0]; head < track->heads.at + range[1]; head++)
            approach(track, head,
                     move->transition == NO_TRANSITION
                         ? (Progress){.context = head->context}
                         : criterion_step(track->tally->criterion, head->context, move->transition),
                     probability, workshop);
    }
    join(track, place, workshop);
}

static void read_layer(Track *track, const Lattice *lattice, size_t index, Workshop *workshop) {
    const Layer before = lattice->layers.at[index - 1];
    const Layer layer = lattice->layers.at[index];
    const uint32_t base = before.first_at_rest;
    vec_resize(&workshop->first_head, layer.end - base + 1);
    uint32_t *first_head = workshop->first_head.at;
    uint32_t head = 0;
    for (uint32_t place = base; place <= before.end; place++) {
        while (head < track->heads.count && track->heads.at[head].place < place)
            head++;
        first_head[place - base] = head;
    }
    for (uint32_t place = before.end; place < layer.end; place++) {
        if (lattice->nodes.at[place].surviving > 0)
            reach_node(track, lattice, place, base, workshop);
        first_head[place + 1 - base] = (uint32_t)track->heads.count;
    }
    const uint32_t passed = first_head[layer.first_at_rest - base];
    track->heads.count -= passed;
    memmove(track->heads.at, track->heads.at + passed, track->heads.count * sizeof(Head));
}

void track_advance(Track *track, const Lattice *lattice, size_t from, size_t to, LayerStanding standing,
                   Workshop *workshop) {
    for (size_t index = from + 1; index <= to; index++) {
        read_layer(track, lattice, index, workshop);
        tidy_up(track, standing, workshop);
    }
}

void track_rebase(Track *track) {
    for (size_t i = 0; i < track->heads.count; i++)
        track->heads.at[i].place = 0;
}

const Block *track_end(Track *track, Workshop *workshop) {
    for (const Head *head = track->heads.at; head < track->heads.at + track->heads.count; head++) {
        Progress progress = criterion_end(track->tally->criterion, head->context);
        progress.context = 0;
        approach(track, head, progress, 1, workshop);
    }
    track->heads.count = 0;
    join(track, 0, workshop);
    return close_block(track, workshop);
}
