#include "collectors/parse/tracker.h"

#include "collectors/parse/verdict.h"
#include "core/base/hash.h"

/* There is a tracker for each log, so a quiet one gives back what a burst made it take. */
enum { FIRST_BUCKETS = 32, CACHED_NAMES = 256, KEPT_STEPS = 256, KEPT_CHANGES = 256 };

static void test_free(RunningTest *test) {
    if (!test)
        return;
    text_free(&test->id);
    text_free(&test->title);
    text_free(&test->partial);
    free(test);
}

void tracker_free(Tracker *tracker) {
    for (RunningTest *test = tracker->oldest, *next = NULL; test; test = next) {
        next = test->newer;
        test_free(test);
    }
    test_free(tracker->unused);
    vec_free(&tracker->buckets);
    vec_free(&tracker->changed);
    vec_free(&tracker->steps);
    free(tracker->names);
    text_free(&tracker->shown);
}

static RunningTest **bucket_of(const Tracker *tracker, uint64_t hash) {
    return &tracker->buckets.at[hash & (tracker->buckets.count - 1)];
}

static inline uint64_t hash_of(Slice text, TextEnds ends) {
    return text.size > SHORT_TEXT ? hash_bytes(0, text.at, text.size)
                                  : hash_combine(ends.head * HASH_GOLDEN, ends.tail);
}

static inline bool has_id(const RunningTest *test, Slice id, TextEnds ends) {
    return test->id.size == id.size && same_ends(test->id_ends, ends) &&
           (id.size <= SHORT_TEXT || memcmp(test->id.at, id.at, id.size) == 0);
}

static inline RunningTest *lookup(const Tracker *tracker, Slice id) {
    const TextEnds ends = text_ends(id);
    if (tracker->count <= 1)
        return tracker->newest && has_id(tracker->newest, id, ends) ? tracker->newest : NULL;
    RunningTest *test = *bucket_of(tracker, hash_of(id, ends));
    while (test && !has_id(test, id, ends))
        test = test->same_hash;
    return test;
}

RunningTest *tracker_lookup(const Tracker *tracker, Slice id) {
    return lookup(tracker, id);
}

static void add_to_bucket(Tracker *tracker, RunningTest *test) {
    RunningTest **bucket = bucket_of(tracker, test->hash);
    test->same_hash = *bucket;
    *bucket = test;
}

static void grow_buckets(Tracker *tracker) {
    vec_zero(&tracker->buckets, MAX_OF(tracker->buckets.count * 2, FIRST_BUCKETS));
    for (RunningTest *test = tracker->oldest; test; test = test->newer)
        add_to_bucket(tracker, test);
}

static RunningTest *take_unused(Tracker *tracker) {
    RunningTest *test = tracker->unused;
    if (!test)
        return mem_zeroed(1, sizeof *test);
    tracker->unused = NULL;
    text_truncate(&test->id, 0);
    text_truncate(&test->title, 0);
    text_free(&test->partial);
    *test = (RunningTest){.id = test->id, .title = test->title};
    return test;
}

RunningTest *tracker_adopt(Tracker *tracker, Slice id) {
    if (tracker->count * 2 >= tracker->buckets.count)
        grow_buckets(tracker);
    RunningTest *test = take_unused(tracker);
    text_append(&test->id, id);
    test->id_ends = text_ends(id);
    test->hash = hash_of(id, test->id_ends);
    test->active_ms = tracker->now_ms;
    test->older = tracker->newest;
    *(tracker->newest ? &tracker->newest->newer : &tracker->oldest) = test;
    tracker->newest = test;
    tracker->count++;
    add_to_bucket(tracker, test);
    return test;
}

static void unmark(Tracker *tracker, RunningTest *test) {
    RunningTest *last = tracker->changed.at[--tracker->changed.count];
    tracker->changed.at[test->changed_index] = last;
    last->changed_index = test->changed_index;
    if (tracker->changed.count == 0)
        tracker->steps.count = 0;
}

static void forget(Tracker *tracker, RunningTest *test) {
    RunningTest **link = bucket_of(tracker, test->hash);
    while (*link != test)
        link = &(*link)->same_hash;
    *link = test->same_hash;
    *(test->older ? &test->older->newer : &tracker->oldest) = test->newer;
    *(test->newer ? &test->newer->older : &tracker->newest) = test->older;
    tracker->count--;
    if (test->is_changed)
        unmark(tracker, test);
    if (tracker->current == test)
        tracker->current = NULL;
    test_free(tracker->unused);
    tracker->unused = test;
}

static void mark_changed(Tracker *tracker, RunningTest *test) {
    if (test->is_changed)
        return;
    test->is_changed = true;
    test->changed_index = (uint32_t)tracker->changed.count;
    vec_push(&tracker->changed, test);
}

static Slice shown_name(Tracker *tracker, const RunningTest *test) {
    if (test->title.size > 0 || test->id.size > 0)
        return text_slice(test->title.size > 0 ? &test->title : &test->id);
    /* printf() would cost as much as all the rest of a short test. */
    char digits[sizeof ":18446744073709551615"];
    char *const end = digits + sizeof digits;
    char *at = end;
    for (uint64_t rest = test->first_line; at == end || rest > 0; rest /= 10)
        *--at = (char)('0' + rest % 10);
    *--at = ':';
    text_truncate(&tracker->shown, 0);
    text_add(&tracker->shown, tracker->log);
    text_append(&tracker->shown, (Slice){at, (size_t)(end - at)});
    return text_slice(&tracker->shown);
}

static void send_note(Tracker *tracker, NoteKind kind, const RunningTest *test, Slice name) {
    const EventNote note = {kind, tracker->line, test->serial, shown_name(tracker, test),
                            name, test->verdict, tracker->rule};
    tracker->observer.on_event(tracker->observer.context, &note);
}

static inline void notify(Tracker *tracker, NoteKind kind, const RunningTest *test, Slice name) {
    if (tracker->observer.on_event)
        send_note(tracker, kind, test, name);
}

static RunningTest *start(Tracker *tracker, Slice id, Slice title) {
    RunningTest *test = tracker_adopt(tracker, id);
    test->serial = tracker->batch->next_serial++;
    test->first_line = tracker->line;
    if (title.size > 0)
        text_append(&test->title, title);
    mark_changed(tracker, test);
    notify(tracker, NOTE_BEGIN, test, (Slice){"", 0});
    return test;
}

RunningTest *tracker_begin(Tracker *tracker, Slice id, Slice title) {
    RunningTest *test = start(tracker, id, title);
    test->was_begun = true;
    tracker->needs_begin = true;
    return tracker->current = test;
}

RunningTest *tracker_find(Tracker *tracker, Slice id) {
    RunningTest *test = id.size == 0 && tracker->needs_begin ? tracker->current : lookup(tracker, id);
    if (test)
        test->active_ms = tracker->now_ms;
    return test;
}

RunningTest *tracker_join(Tracker *tracker, Slice id) {
    RunningTest *test = tracker_find(tracker, id);
    if (test || (id.size == 0 && tracker->needs_begin))
        return test;
    test = start(tracker, id, (Slice){"", 0});
    if (!tracker->current || !tracker->current->was_begun)
        tracker->current = test;
    return test;
}

static inline uint32_t name_in_batch(Tracker *tracker, Slice name) {
    if (name.size > SHORT_TEXT)
        return names_add(&tracker->batch->names, name);
    if (!tracker->names)
        tracker->names = mem_zeroed(CACHED_NAMES, sizeof *tracker->names);
    const TextEnds ends = text_ends(name);
    CachedName *cached = &tracker->names[hash_of(name, ends) % CACHED_NAMES];
    if (cached->size != name.size || !same_ends(cached->ends, ends))
        *cached = (CachedName){ends, (uint32_t)name.size, names_add(&tracker->batch->names, name)};
    return cached->name;
}

void tracker_add_name(Tracker *tracker, RunningTest *test, Slice name) {
    if (test->is_abandoned)
        return;
    const uint32_t index = (uint32_t)tracker->steps.count;
    vec_push(&tracker->steps, (PendingStep){name_in_batch(tracker, name), NO_ID, tracker->line});
    *(test->step_count++ == 0 ? &test->first_step : &tracker->steps.at[test->last_step].next) = index;
    test->last_step = index;
    mark_changed(tracker, test);
    notify(tracker, NOTE_NAME, test, name);
}

void tracker_judge(Tracker *tracker, RunningTest *test, Verdict verdict) {
    test->verdict = verdict_worse(test->verdict, verdict);
    notify(tracker, NOTE_VERDICT, test, (Slice){"", 0});
}

static void add_piece(Tracker *tracker, RunningTest *test, bool finishes) {
    Batch *batch = tracker->batch;
    const TestPiece piece = {
        .serial = test->serial,
        .test = names_add(&batch->texts, shown_name(tracker, test)),
        .log = names_add(&batch->texts, slice_of(tracker->log)),
        .source = names_add(&batch->texts, slice_of(tracker->source)),
        .starts = !test->is_announced,
        .finishes = finishes,
        .verdict = finishes ? test->verdict : VERDICT_NONE,
        .first_step = batch->steps.count,
        .step_count = test->step_count,
    };
    vec_push(&batch->pieces, piece);
    vec_resize(&batch->steps, piece.first_step + piece.step_count);
    for (uint32_t i = 0, at = test->first_step; i < piece.step_count; i++) {
        const PendingStep *step = &tracker->steps.at[at];
        batch->steps.at[piece.first_step + i] = (Step){step->name, step->line};
        at = step->next;
    }
    test->step_count = 0;
    test->is_announced = true;
}

void tracker_finish(Tracker *tracker, RunningTest *test, Verdict verdict) {
    test->verdict = verdict_worse(test->verdict, verdict);
    if (!test->is_abandoned) {
        add_piece(tracker, test, true);
        notify(tracker, NOTE_END, test, (Slice){"", 0});
    }
    forget(tracker, test);
}

static void clear_changes(Tracker *tracker) {
    for (size_t i = 0; i < tracker->changed.count; i++) {
        tracker->changed.at[i]->is_changed = false;
        tracker->changed.at[i]->step_count = 0;
    }
    tracker->changed.count = 0;
    tracker->steps.count = 0;
    free(tracker->names);
    tracker->names = NULL;
    if (tracker->steps.capacity > KEPT_STEPS)
        vec_free(&tracker->steps);
    if (tracker->changed.capacity > KEPT_CHANGES)
        vec_free(&tracker->changed);
}

void tracker_flush(Tracker *tracker) {
    for (size_t i = 0; i < tracker->changed.count; i++)
        add_piece(tracker, tracker->changed.at[i], false);
    clear_changes(tracker);
}

void tracker_abandon(Tracker *tracker) {
    clear_changes(tracker);
    for (RunningTest *test = tracker->oldest; test; test = test->newer)
        test->is_abandoned = true;
}
