#include "core/engine/execution/walk.h"

enum {
    KNOWN_STEPS_AT_ONCE = 256,
    FIRST_PRUNE_AT = 256,
    /* The last few layers are the likeliest to be pruned again. */
    BOOKMARK_LAG = 16,
    BOOKMARK_SPACING = 48,
};

static Track *copy_tracks(const Track *tracks, const Engine *engine) {
    Track *copies = mem_alloc(engine->tally_count, sizeof *copies);
    for (size_t i = 0; i < engine->tally_count; i++)
        copies[i] = track_copy(&tracks[i]);
    return copies;
}

static void free_tracks(Track *tracks, const Engine *engine) {
    for (size_t i = 0; tracks && i < engine->tally_count; i++)
        track_free(&tracks[i]);
    free(tracks);
}

static void drop_bookmarks_after(Walk *walk, size_t layer, const Engine *engine) {
    while (walk->bookmarks.count > 0 && vec_last(&walk->bookmarks).layer > layer)
        free_tracks(walk->bookmarks.at[--walk->bookmarks.count].tracks, engine);
}

static void forget_unsettled(Walk *walk, const Engine *engine) {
    for (size_t i = 0; walk->unsettled && i < engine->tally_count; i++)
        block_free(&walk->unsettled[i]);
    free(walk->unsettled);
    walk->unsettled = NULL;
}

void walk_free(Walk *walk, const Engine *engine) {
    forget_unsettled(walk, engine);
    drop_bookmarks_after(walk, 0, engine);
    vec_free(&walk->bookmarks);
    free_tracks(walk->tracks, engine);
    lattice_free(&walk->lattice);
}

/* A criterion whose items are all certain has nothing to learn, so its tracks are left behind for good. */
static void advance(Track *tracks, const Lattice *lattice, size_t from, size_t to, LayerStanding standing,
                    Engine *engine) {
    engine->work += to - from;
    for (size_t i = 0; i < engine->tally_count; i++)
        if (!tally_is_complete(&engine->tallies[i]))
            track_advance(&tracks[i], lattice, from, to, standing, &engine->workshop);
}

static void prune_and_settle(Walk *walk, Engine *engine) {
    const Pruning pruning = lattice_prune(&walk->lattice);
    engine->work += lattice_last_layer(&walk->lattice) - pruning.unchanged;
    drop_bookmarks_after(walk, pruning.cut > 0 ? 0 : pruning.unchanged, engine);
    if (pruning.cut > 0) {
        advance(walk->tracks, &walk->lattice, 0, pruning.cut, LAYERS_SETTLED, engine);
        lattice_drop_before(&walk->lattice, pruning.cut);
        for (size_t i = 0; i < engine->tally_count; i++)
            track_rebase(&walk->tracks[i]);
    }
    walk->prune_at = 2 * walk->lattice.layers.count + FIRST_PRUNE_AT;
}

static bool take_unsure_step(Walk *walk, LabelId label, Engine *engine) {
    if (!lattice_step(&walk->lattice, label, engine->lattice_scratch))
        return false;
    const Layer last = vec_last(&walk->lattice.layers);
    if (last.end - last.first_at_rest == 1 || walk->lattice.layers.count >= walk->prune_at)
        prune_and_settle(walk, engine);
    return true;
}

void walk_start(Walk *walk, Engine *engine) {
    if (!walk->tracks)
        walk->tracks = mem_zeroed(engine->tally_count, sizeof *walk->tracks);
    for (size_t i = 0; i < engine->tally_count; i++)
        track_start(&walk->tracks[i], &engine->tallies[i]);
    lattice_reset(&walk->lattice, engine->model, engine->model->initial);
    walk->prune_at = FIRST_PRUNE_AT;
    if (!model_at_rest(engine->model, engine->model->initial))
        take_unsure_step(walk, LABEL_TAU, engine);
}

/* From a known state, takes labels for as long as the next state is known too. */
static size_t take_known_steps(Walk *walk, const LabelId *labels, size_t count, Engine *engine) {
    const Model *model = engine->model;
    TransitionId transitions[KNOWN_STEPS_AT_ONCE];
    size_t taken = 0;
    size_t moved = 0;
    StateId state = walk->lattice.nodes.at[0].state;
    for (; taken < count && moved < KNOWN_STEPS_AT_ONCE; taken++) {
        if (labels[taken] == LABEL_IGNORED)
            continue;
        const Moves moves = model_moves(model, state, labels[taken]);
        if (moves.count != 1 || !model_at_rest(model, moves.at->target))
            break;
        state = moves.at->target;
        transitions[moved] = moves.at->transition;
        moved += moves.at->transition != NO_TRANSITION;
    }
    walk->lattice.nodes.at[0].state = state;
    for (size_t i = 0; moved > 0 && i < engine->tally_count; i++)
        if (!tally_is_complete(&engine->tallies[i]))
            track_follow(&walk->tracks[i], transitions, moved, &engine->workshop);
    return taken;
}

size_t walk_extend(Walk *walk, const LabelId *labels, size_t count, Engine *engine) {
    if (count > 0)
        forget_unsettled(walk, engine);
    size_t taken = 0;
    for (; taken < count; taken++) {
        if (walk->lattice.layers.count == 1)
            taken += take_known_steps(walk, labels + taken, count - taken, engine);
        if (taken == count ||
            (labels[taken] != LABEL_IGNORED && !take_unsure_step(walk, labels[taken], engine)))
            break;
    }
    engine->work += taken;
    return taken;
}

void walk_states(const Walk *walk, IdVec *states) {
    const Layer last = vec_last(&walk->lattice.layers);
    states->count = 0;
    for (uint32_t node = last.first_at_rest; node < last.end; node++)
        vec_push(states, walk->lattice.nodes.at[node].state);
    ids_make_set(states);
}

/* Gaps may grow with the distance from the end: going back that far has cost as much in pruning. */
static void thin_bookmarks(Walk *walk, const Engine *engine) {
    Bookmark *marks = walk->bookmarks.at;
    const size_t end = lattice_last_layer(&walk->lattice);
    size_t kept = 0;
    for (size_t i = 0; i < walk->bookmarks.count; i++) {
        const size_t before = kept > 0 ? marks[kept - 1].layer : 0;
        if (i + 1 < walk->bookmarks.count && marks[i + 1].layer - before < end - marks[i + 1].layer)
            free_tracks(marks[i].tracks, engine);
        else
            marks[kept++] = marks[i];
    }
    walk->bookmarks.count = kept;
}

/* Copies of the tracks, read on provisionally from the last bookmark. */
static Bookmark read_on(const Walk *walk, size_t layer, Engine *engine) {
    const Bookmark last =
        walk->bookmarks.count > 0 ? vec_last(&walk->bookmarks) : (Bookmark){0, walk->tracks};
    const Bookmark next = {layer, copy_tracks(last.tracks, engine)};
    advance(next.tracks, &walk->lattice, last.layer, layer, LAYERS_PROVISIONAL, engine);
    return next;
}

const Block *walk_unsettled(Walk *walk, Engine *engine) {
    if (walk->unsettled)
        return walk->unsettled;
    prune_and_settle(walk, engine);
    const size_t end = lattice_last_layer(&walk->lattice);
    const size_t marked = walk->bookmarks.count > 0 ? vec_last(&walk->bookmarks).layer : 0;
    if (end >= marked + BOOKMARK_SPACING + BOOKMARK_LAG) {
        const Bookmark next = read_on(walk, end - BOOKMARK_LAG, engine);
        vec_push(&walk->bookmarks, next);
        thin_bookmarks(walk, engine);
    }
    Track *tracks = read_on(walk, end, engine).tracks;
    walk->unsettled = mem_zeroed(engine->tally_count, sizeof *walk->unsettled);
    for (size_t i = 0; i < engine->tally_count; i++) {
        if (!tally_is_complete(&engine->tallies[i]))
            walk->unsettled[i] = block_copy(track_end(&tracks[i], &engine->workshop));
        engine->work += walk->unsettled[i].chain.links.count;
    }
    free_tracks(tracks, engine);
    return walk->unsettled;
}

void walk_finish(Walk *walk, Engine *engine) {
    Workshop *workshop = &engine->workshop;
    forget_unsettled(walk, engine);
    drop_bookmarks_after(walk, 0, engine);
    lattice_prune(&walk->lattice);
    advance(walk->tracks, &walk->lattice, 0, lattice_last_layer(&walk->lattice), LAYERS_SETTLED, engine);
    for (size_t i = 0; i < engine->tally_count; i++)
        if (!tally_is_complete(&engine->tallies[i]))
            workshop->settle(workshop->context, &engine->tallies[i], track_end(&walk->tracks[i], workshop));
}
