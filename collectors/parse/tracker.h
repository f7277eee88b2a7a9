/* One log's running tests: which test an event belongs to, and the pieces that they make. An empty id means
 * that the line gave none. Nothing is kept of a finished test. */
#pragma once

#include "collectors/parse/observer.h"
#include "collectors/parse/scan.h"

typedef struct RunningTest RunningTest;
struct RunningTest {
    Text id;
    Text title;   /* shown in place of the id, unless empty */
    Text partial; /* output that waits for its newline */
    uint64_t serial;
    uint64_t first_line;
    uint64_t active_ms;
    Verdict verdict;
    bool is_announced; /* a piece has started it */
    bool is_abandoned; /* it belongs to an earlier campaign */
    bool is_changed;   /* it is in `changed` */
    bool was_begun;    /* by a begin, not by its first name */
    uint32_t changed_index;
    uint32_t step_count; /* its steps in `steps` */
    uint32_t first_step;
    uint32_t last_step;
    TextEnds id_ends;
    uint64_t hash;
    RunningTest *same_hash;
    RunningTest *older;
    RunningTest *newer;
};

typedef struct {
    uint32_t name;
    uint32_t next; /* of the same test */
    uint64_t line;
} PendingStep;

/* A short name's id in the batch. */
typedef struct {
    TextEnds ends;
    uint32_t size; /* 0 where free */
    uint32_t name;
} CachedName;

typedef struct {
    const char *log;
    const char *source;
    ParseObserver observer;
    /* Where events go and come from now. */
    Batch *batch;
    uint64_t line;
    uint64_t now_ms;
    const char *rule;

    bool needs_begin;     /* without it, lines with no id make the log one test */
    RunningTest *current; /* the last begun, while it runs */
    RunningTest *oldest;
    RunningTest *newest;
    size_t count;
    VEC(RunningTest *) buckets;
    VEC(RunningTest *) changed; /* since the last flush */
    VEC(PendingStep) steps;
    CachedName *names;   /* since the last flush; NULL before the first */
    RunningTest *unused; /* the last finished, kept for its memory */
    Text shown;
} Tracker;

void tracker_free(Tracker *tracker);

/* NULL where no such test is running. */
RunningTest *tracker_find(Tracker *tracker, Slice id);
/* Finds the test, or starts it as its first name does. NULL where the event lies outside any test. */
RunningTest *tracker_join(Tracker *tracker, Slice id);
/* No test with this id may be running. */
RunningTest *tracker_begin(Tracker *tracker, Slice id, Slice title);
/* Adds a test that an earlier parser started, for the caller to fill in. */
RunningTest *tracker_adopt(Tracker *tracker, Slice id);
/* The test with exactly this id, even an empty one; or NULL. */
RunningTest *tracker_lookup(const Tracker *tracker, Slice id);

/* `name` is not empty. */
void tracker_add_name(Tracker *tracker, RunningTest *test, Slice name);
/* The worst of a test's verdicts stands. */
void tracker_judge(Tracker *tracker, RunningTest *test, Verdict verdict);
void tracker_finish(Tracker *tracker, RunningTest *test, Verdict verdict);
void tracker_flush(Tracker *tracker);
void tracker_abandon(Tracker *tracker);
