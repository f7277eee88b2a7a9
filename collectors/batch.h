/* What the collectors hand on: pieces of tests, and the read positions that go with exactly those pieces.
 * A batch owns all that it points to, so it can cross threads. Storing each batch whole or not at all is
 * what makes every event count once. */
#pragma once

#include "core/base/names.h"

/* The values are stored. */
typedef enum { VERDICT_NONE = 0, VERDICT_PASS = 1, VERDICT_FAIL = 2, VERDICT_SKIP = 3 } Verdict;

typedef struct {
    uint32_t name; /* in the batch's `names` */
    uint64_t line;
} Step;

/* A test's pieces come in order, at most one in a batch. A test that starts and finishes within a batch is
 * one piece. Some runners name a test only at its end, so the `test` of its last piece stands. */
typedef struct {
    uint64_t serial; /* the test's number, never used again within a campaign */
    uint32_t test;   /* these three are in the batch's `texts` */
    uint32_t log;
    uint32_t source; /* the Source's `path` */
    bool starts;
    bool finishes;
    Verdict verdict;
    size_t first_step;
    size_t step_count;
} TestPiece;

/* Replaces the earlier checkpoint with its key; a NULL `state` removes it. Both are text that only the
 * collectors understand, and part of the store's format. */
typedef struct {
    char *key;
    char *state;
} Checkpoint;

typedef struct {
    Names names;
    Names texts;
    VEC(Step) steps;
    VEC(TestPiece) pieces;
    VEC(Checkpoint) checkpoints;
    uint64_t next_serial;
} Batch;

Batch *batch_new(uint64_t next_serial);
void batch_free(Batch *batch);
/* "none", "pass", "fail" or "skip". */
const char *verdict_name(Verdict verdict);
