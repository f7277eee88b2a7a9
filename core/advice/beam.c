#include "core/advice/beam.h"

#include "core/base/hash.h"

enum {
    MOST_WIDTH = 4096,
    SHORTEST_STRETCH = 16,               /* actions between updates of the look-ahead */
    MOST_UPDATE_WORK = 64 * 1000 * 1000, /* for those of one search */
};

/* The share of the beam that may be heading for one node. Variety keeps it out of dead ends. */
#define MOST_SHARE 0.02
/* A longer test must be this much better. */
#define WORTH_MORE_ACTIONS (1 + 1e-5)

/* The last action of a sequence, and the link of those before it (NO_ID for none). */
typedef struct {
    uint32_t before;
    LabelId label;
} Link;

typedef struct {
    Prospect prospect;
    uint32_t link;
} Entry;

/* Entries past `count` keep their memory for later steps. */
typedef struct {
    Entry *at;
    size_t count;
} Front;

struct Beam {
    Stepper *stepper;
    Lookahead *lookahead;
    float *weights_left;
    uint32_t updated_at; /* with this many actions left */
    Front now;
    Front next;
    VEC(Link) links;
    IdVec finds; /* links */
    double best_score;
    OptionVec options;
    IdVec owners; /* by option: its entry */
    Heap heap;
    IdMap crowd_at; /* by node: how many of the next front are heading there */
    IdMap taken;    /* by fingerprint */
};

Beam *beam_new(Stepper *stepper, Lookahead *lookahead) {
    Beam *beam = mem_zeroed(1, sizeof *beam);
    beam->stepper = stepper;
    beam->lookahead = lookahead;
    beam->weights_left = mem_alloc(criterion_total(lookahead->graph->criterion), sizeof(float));
    beam->now.at = mem_zeroed(MOST_WIDTH, sizeof(Entry));
    beam->next.at = mem_zeroed(MOST_WIDTH, sizeof(Entry));
    return beam;
}

static void front_free(Front *front) {
    for (size_t i = 0; i < MOST_WIDTH; i++)
        prospect_free(&front->at[i].prospect);
    free(front->at);
}

void beam_free(Beam *beam) {
    free(beam->weights_left);
    front_free(&beam->now);
    front_free(&beam->next);
    vec_free(&beam->links);
    vec_free(&beam->finds);
    vec_free(&beam->options);
    vec_free(&beam->owners);
    vec_free(&beam->heap);
    id_map_free(&beam->crowd_at);
    id_map_free(&beam->taken);
    free(beam);
}

static void list_options(Beam *beam, Outlook outlook) {
    beam->options.count = beam->owners.count = 0;
    for (uint32_t i = 0; i < beam->now.count; i++) {
        prospect_options(beam->stepper, &beam->now.at[i].prospect, outlook, &beam->options);
        while (beam->owners.count < beam->options.count)
            vec_push(&beam->owners, i);
    }
}

static uint32_t link_option(Beam *beam, size_t option) {
    vec_push(&beam->links,
             (Link){beam->now.at[beam->owners.at[option]].link, beam->options.at[option].label});
    return (uint32_t)beam->links.count - 1;
}

static void note_best_ending(Beam *beam) {
    size_t best = 0;
    for (size_t i = 1; i < beam->options.count; i++)
        if (beam->options.at[i].score > beam->options.at[best].score)
            best = i;
    if (beam->options.count > 0 && beam->options.at[best].score > beam->best_score * WORTH_MORE_ACTIONS) {
        beam->best_score = beam->options.at[best].score;
        const uint32_t link = link_option(beam, best);
        vec_push(&beam->finds, link);
    }
}

/* Equal for options that are all but surely the same prospect, such as two loops taken in either order. */
static uint64_t fingerprint(const Option *option) {
    const float rounded[] = {(float)option->score, (float)option->promise};
    return hash_bytes(option->likeliest, rounded, sizeof rounded);
}

/* Counts the option in, unless the next front has its like, or enough heading its way. */
static bool admit(Beam *beam, const Option *option, uint32_t most_crowd) {
    const uint32_t known = id_map_get(&beam->crowd_at, option->likeliest);
    const uint32_t crowd = known == NO_ID ? 0 : known;
    if (crowd >= most_crowd || id_map_get(&beam->taken, fingerprint(option)) != NO_ID)
        return false;
    id_map_put(&beam->crowd_at, option->likeliest, crowd + 1);
    id_map_put(&beam->taken, fingerprint(option), 0);
    return true;
}

static void advance(Beam *beam, size_t width, Outlook outlook) {
    vec_resize(&beam->heap, beam->options.count);
    for (uint32_t i = 0; i < beam->options.count; i++)
        beam->heap.at[i] = (HeapEntry){beam->options.at[i].score + beam->options.at[i].promise, i};
    heap_arrange(&beam->heap);
    id_map_clear(&beam->crowd_at);
    id_map_clear(&beam->taken);
    const uint32_t most_crowd = 1 + (uint32_t)((double)width * MOST_SHARE);
    for (beam->next.count = 0; beam->next.count < width && beam->heap.count > 0;) {
        const uint32_t chosen = heap_pop(&beam->heap).id;
        const Option *option = &beam->options.at[chosen];
        if (!admit(beam, option, most_crowd))
            continue;
        Entry *entry = &beam->next.at[beam->next.count++];
        const Prospect *from = &beam->now.at[beam->owners.at[chosen]].prospect;
        prospect_step(beam->stepper, from, option->label, outlook, &entry->prospect);
        entry->link = link_option(beam, chosen);
    }
    SWAP(beam->now, beam->next);
}

static void start(Beam *beam, uint32_t length) {
    beam->links.count = beam->finds.count = 0;
    beam->best_score = 0;
    beam->updated_at = length;
    beam->now.count = 1;
    beam->now.at[0].link = NO_ID;
    if (prospect_start(beam->stepper, lookahead_outlook(beam->lookahead, length), &beam->now.at[0].prospect) >
        0)
        vec_push(&beam->finds, NO_ID);
}

/* The look-ahead would go on drawing a long test to items that the test itself has covered. */
static void look_ahead_again(Beam *beam, uint32_t length, uint32_t left, const Cancel *cancel) {
    const uint64_t stretch = beam->updated_at - left;
    if (stretch < SHORTEST_STRETCH || left < SHORTEST_STRETCH ||
        lookahead_cost(beam->lookahead) * length > MOST_UPDATE_WORK * stretch)
        return;
    prospect_weights_left(beam->stepper, &beam->now.at[0].prospect, beam->weights_left);
    lookahead_update(beam->lookahead, beam->weights_left, left + 1, cancel);
    beam->updated_at = left;
}

size_t beam_search(Beam *beam, uint32_t length, uint64_t work, const Cancel *cancel) {
    uint64_t before = stepper_work(beam->stepper);
    const uint64_t limit = before + work;
    start(beam, length);
    for (uint32_t left = length; left-- > 0 && beam->now.count > 0 && !is_cancelled(cancel);) {
        look_ahead_again(beam, length, left, cancel);
        const Outlook outlook = lookahead_outlook(beam->lookahead, left);
        list_options(beam, outlook);
        note_best_ending(beam);
        if (left == 0)
            break;
        /* The steps to come are taken to cost as much for each entry as this one did. */
        const uint64_t now = stepper_work(beam->stepper);
        const uint64_t each = 1 + (now - before) / beam->now.count;
        const uint64_t width = now < limit ? (limit - now) / left / each : 0;
        before = now;
        advance(beam, MIN_OF(MAX_OF(width, 1), MOST_WIDTH), outlook);
    }
    return beam->finds.count;
}

void beam_find(const Beam *beam, size_t find, IdVec *actions) {
    size_t length = 0;
    for (uint32_t link = beam->finds.at[find]; link != NO_ID; link = beam->links.at[link].before)
        length++;
    vec_resize(actions, length);
    for (uint32_t link = beam->finds.at[find]; link != NO_ID; link = beam->links.at[link].before)
        actions->at[--length] = beam->links.at[link].label;
}
