/* One test as one criterion sees it: turns the layers of a pruned lattice into a chain (the paper's word
 * expansion, section 4.1), and cuts that into independent blocks. */
#pragma once

#include "core/engine/execution/lattice.h"
#include "core/engine/execution/past.h"

/* mantissa * 2^(256 * exponent): a long trace's likelihood is far below what a double holds. */
typedef struct {
    double mantissa;
    int64_t exponent;
} Mass;

/* Where executions can be, at the end of the layers read so far. */
typedef struct {
    uint32_t place; /* a node of the lattice */
    uint32_t context;
    uint32_t node; /* of the recent chain */
    Mass mass;
} Head;

typedef VEC(Head) HeadVec;

typedef struct {
    Tally *tally;
    HeadVec heads; /* by place */
    Chain recent;
    Past past;
} Track;

/* A way into a lattice node, before those with the same context are joined. */
typedef struct {
    uint32_t context;
    uint32_t from;
    ItemId item;
    Mass mass;
} Approach;

/* What all tracks of a campaign share. */
typedef struct {
    Conditioning conditioning;
    /* Gets each block that no later name can change. */
    void (*settle)(void *context, Tally *tally, const Block *block);
    void *context;
    VEC(Approach) approaches;
    IdVec first_head;
    IdVec exits;
    PastScratch past;
    Block block;
} Workshop;

void workshop_free(Workshop *workshop);

/* A zeroed or used track starts a test. */
void track_start(Track *track, Tally *tally);
Track track_copy(const Track *track);
void track_free(Track *track);

/* Steps that all executions take, from a lattice that is one node. */
void track_follow(Track *track, const TransitionId *transitions, size_t count, Workshop *workshop);

typedef enum {
    LAYERS_SETTLED,     /* up to a cut or the test's end: blocks go to the workshop's `settle` */
    LAYERS_PROVISIONAL, /* later names may still prune them */
} LayerStanding;

/* Reads the layers after `from`, up to and including `to`. */
void track_advance(Track *track, const Lattice *lattice, size_t from, size_t to, LayerStanding standing,
                   Workshop *workshop);
/* After the lattice dropped all before the cut that the track has reached. */
void track_rebase(Track *track);
/* The test ends here. The block is valid until the workshop is used again. */
const Block *track_end(Track *track, Workshop *workshop);
