/* One test on its way through the model, for all criteria at once.
 *
 * While its state is known, a step is a table look-up. Otherwise steps gather in a lattice, until a cut
 * settles them. What is still unsettled can be judged at any time as if the test ended there; bookmarks
 * make that cost only what has changed since the last time. */
#pragma once

#include "core/engine/execution/track.h"

typedef struct {
    const Model *model;
    Tally *tallies;
    size_t tally_count;
    Workshop workshop;
    LatticeScratch *lattice_scratch;
    uint64_t work;
} Engine;

/* Provisional tracks, valid while the layers up to theirs keep their live nodes. */
typedef struct {
    size_t layer;
    Track *tracks;
} Bookmark;

typedef struct {
    Lattice lattice;
    Track *tracks; /* by tally, at layer 0 */
    VEC(Bookmark) bookmarks;
    size_t prune_at;  /* a number of layers */
    Block *unsettled; /* by tally; NULL once out of date */
} Walk;

/* A zeroed or used walk starts a test. */
void walk_start(Walk *walk, Engine *engine);
void walk_free(Walk *walk, const Engine *engine);

/* Takes labels until one is not legal, and returns how many it took. */
size_t walk_extend(Walk *walk, const LabelId *labels, size_t count, Engine *engine);
/* Replaces `states` with those that the system can be in, rising. */
void walk_states(const Walk *walk, IdVec *states);
/* By tally: what the test would add to the settled part if it ended now. Valid until the walk changes. */
const Block *walk_unsettled(Walk *walk, Engine *engine);
/* Settles the rest. */
void walk_finish(Walk *walk, Engine *engine);
