#include "collectors/collector.h"

#include "collectors/files/track/checkpoint.h"
#include "collectors/files/track/statuses.h"

enum { POLL_BUDGET = 2 << 20, TURN_BUDGET = 1 << 20 };

struct Collector {
    Catalog catalog;
    Discovery discovery;
    uint64_t now_ms;
    uint64_t next_serial;
    size_t next_family; /* whose turn it is */
    size_t next_log;
    bool has_searched;
    bool is_busy;
    bool wants_rescan;
    bool wants_search;
    /* One mark is worked on at a time; it stands for all that were made before it started. */
    uint64_t marks_made;
    uint64_t marks_started;
    uint64_t marks_reached;
};

Collector *collector_new(const CollectorOptions *options) {
    Collector *collector = mem_alloc(1, sizeof *collector);
    *collector = (Collector){.catalog = catalog_make(options),
                             .next_serial = options->next_serial,
                             .is_busy = true,
                             .wants_search = true};
    return collector;
}

void collector_free(Collector *collector) {
    if (!collector)
        return;
    catalog_free(&collector->catalog);
    discovery_free(&collector->discovery);
    free(collector);
}

bool collector_restore(Collector *collector, const char *key, const char *state, uint64_t now_ms,
                       Error *error) {
    collector->now_ms = now_ms;
    return checkpoint_restore(&collector->catalog, key, state, now_ms, error);
}

/* The source that matches one of its files now; or, if they are away, the one that did. */
static const Source *source_of_restored(const Catalog *catalog, const Log *log) {
    for (size_t i = log->generations.count; i-- > 0;)
        if (log->generations.at[i]->copy_of == 0 && log->generations.at[i]->family->source)
            return log->generations.at[i]->family->source;
    return catalog_source_named(catalog, log->source_path);
}

static void settle_restored_log(Catalog *catalog, Log *log, Turn *turn) {
    vec_sort(&log->generations, generation_compare);
    if (!log->name) {
        catalog_name_log(catalog, log, path_below(log->key, catalog->base));
        log->source_path = string_copy("");
    }
    const Source *source = source_of_restored(catalog, log);
    Error error;
    if ((source != log->source || !log->parser) &&
        !catalog_bind_log(catalog, log, source, turn->now_ms, &error))
        log_note_problem(log, "%s: its running tests do not fit its new source: %s", log->name,
                         error.message);
    json_decref(log->saved_parser);
    log->saved_parser = NULL;
    if (!log->source) {
        log_parser_finish(log->parser, turn->batch);
        log->is_unsaved = true;
    }
    for (size_t i = 0; i < log->generations.count; i++)
        if (!log->generations.at[i]->family->source)
            log->generations.at[i]->family->source = log->source;
}

static void search(Collector *collector, Turn *turn) {
    Catalog *catalog = &collector->catalog;
    const size_t restored = collector->has_searched ? 0 : catalog->logs.count;
    discovery_match(&collector->discovery, catalog, turn->now_ms);
    for (size_t i = 0; i < restored; i++)
        settle_restored_log(catalog, catalog->logs.at[i], turn);
    for (size_t i = 0; restored > 0 && i < catalog->families.count; i++)
        vec_sort(&catalog->families.at[i]->generations, generation_compare);
    discovery_list(&collector->discovery, catalog);
    collector->has_searched = true;
}

static void scan(Collector *collector, Turn *turn) {
    const Catalog *catalog = &collector->catalog;
    const bool starts_mark = collector->marks_started == collector->marks_reached &&
                             collector->marks_made > collector->marks_started;
    const bool rescans = collector->wants_rescan || starts_mark;
    if (collector->wants_search || starts_mark ||
        (rescans && discovery_is_stale(&collector->discovery, turn->now_ms)))
        search(collector, turn);
    for (size_t i = 0; rescans && i < catalog->families.count; i++) {
        catalog->families.at[i]->needs_look = true;
        catalog->families.at[i]->owes_mark |= starts_mark;
    }
    if (starts_mark)
        collector->marks_started = collector->marks_made;
    collector->wants_rescan = collector->wants_search = false;
}

/* A file that has only grown, by its looks, may have been copied and truncated first. If so, a listing made
 * after the look shows the copy. */
static bool needs_listing_after_look(const Collector *collector) {
    const Catalog *catalog = &collector->catalog;
    Slice checked = {0};
    for (size_t i = 0; i < catalog->families.count; i++) {
        const Family *family = catalog->families.at[i];
        const Slice directory = path_folder(family->path);
        if (!family_may_have_grown(family) || (checked.at && slice_equal(directory, checked)))
            continue;
        if (!folders_one_is_unchanged(&collector->discovery.folders, directory))
            return true;
        checked = directory;
    }
    return false;
}

/* Every rename is followed before any family concludes that a file is gone. */
static void look(Collector *collector, Turn *turn) {
    Catalog *catalog = &collector->catalog;
    for (size_t i = catalog->families.count; i-- > 0;)
        family_look(catalog->families.at[i], turn);
    if (needs_listing_after_look(collector))
        search(collector, turn);
    for (size_t i = 0; i < catalog->families.count; i++)
        if (catalog->families.at[i]->phase != REVIEW_DONE)
            catalog_follow_renames(catalog, catalog->families.at[i]);
}

/* Comparisons share a budget. Those that found it spent come first the next time. */
static void review(Collector *collector, Turn *turn) {
    Catalog *catalog = &collector->catalog;
    const size_t first = collector->next_family;
    collector->next_family = 0;
    turn->budget = POLL_BUDGET;
    for (size_t i = 0; i < catalog->families.count; i++) {
        const size_t index = (first + i) % catalog->families.count;
        const bool had_budget = turn->budget > 0;
        family_review(catalog->families.at[index], catalog, turn);
        if (had_budget && turn->budget <= 0)
            collector->next_family = index + 1;
    }
}

static bool has_unsettled_family(const Catalog *catalog) {
    for (size_t i = 0; i < catalog->families.count; i++)
        if (!family_is_settled(catalog->families.at[i]) || catalog->families.at[i]->needs_look)
            return true;
    return false;
}

/* A single pass waits for everything, so that its order does not depend on what had to be compared. */
static void hold_logs(Collector *collector, const Turn *turn) {
    const Catalog *catalog = &collector->catalog;
    const bool holds_all = turn->is_final && has_unsettled_family(catalog);
    for (size_t i = 0; i < catalog->logs.count; i++)
        catalog->logs.at[i]->is_held = holds_all;
    for (size_t i = 0; i < catalog->families.count; i++) {
        const Family *family = catalog->families.at[i];
        if (!family_is_settled(family))
            catalog_hold_logs(catalog, family);
        collector->wants_search |= family->phase == REVIEW_WANTS_LISTING;
    }
}

/* Logs take turns; but in a single pass each is read to its end, which needs the least memory. */
static bool read_logs(Collector *collector, Turn *turn) {
    const Catalog *catalog = &collector->catalog;
    bool has_worked = false;
    int64_t budget = POLL_BUDGET;
    for (size_t i = 0; i < catalog->logs.count && budget > 0; i++) {
        collector->next_log %= catalog->logs.count;
        Log *log = catalog->logs.at[collector->next_log];
        const int64_t share = turn->is_final ? budget : TURN_BUDGET;
        turn->budget = share;
        has_worked |= log_read(log, turn);
        budget -= share - turn->budget;
        if (!turn->is_final || budget > 0)
            collector->next_log++;
    }
    return has_worked;
}

static void end_tests(const Catalog *catalog, Turn *turn) {
    const bool may_finish = turn->is_final && !has_unsettled_family(catalog);
    for (size_t i = 0; i < catalog->logs.count; i++) {
        Log *log = catalog->logs.at[i];
        const bool may_expire = !turn->is_final && log->source && log->source->idle_ms > 0;
        if (log->is_finished || log->is_held || !(may_finish || may_expire) || log_has_work(log))
            continue;
        if (may_finish)
            log_finish(log, turn);
        else
            log->is_unsaved |= log_parser_expire(log->parser, turn->now_ms, turn->batch);
    }
}

static bool is_mark_awaited(const Catalog *catalog) {
    for (size_t i = 0; i < catalog->families.count; i++) {
        const Family *family = catalog->families.at[i];
        if (family->owes_mark)
            return true;
        for (size_t j = 0; j < family->generations.count; j++)
            if (family->generations.at[j]->is_awaited && generation_has_work(family->generations.at[j]))
                return true;
    }
    return false;
}

static Batch *hand_on(Collector *collector, Batch *batch, bool even_if_empty) {
    const bool has_changed = checkpoints_add(&collector->catalog, batch);
    collector->next_serial = batch->next_serial;
    if (has_changed || even_if_empty)
        return batch;
    batch_free(batch);
    return NULL;
}

Batch *collector_poll(Collector *collector, uint64_t now_ms) {
    Catalog *catalog = &collector->catalog;
    Turn turn = {batch_new(collector->next_serial), &catalog->pool, now_ms,
                 catalog->options.mode == COLLECT_ONCE, 0};
    collector->now_ms = now_ms;
    scan(collector, &turn);
    look(collector, &turn);
    review(collector, &turn);
    hold_logs(collector, &turn);
    const bool has_worked = read_logs(collector, &turn);
    end_tests(catalog, &turn);
    if (collector->marks_reached < collector->marks_started && !is_mark_awaited(catalog))
        collector->marks_reached = collector->marks_started;
    const bool has_mark_to_start = collector->marks_reached == collector->marks_started &&
                                   collector->marks_started < collector->marks_made;
    collector->is_busy = has_worked || has_mark_to_start || has_unsettled_family(catalog);

    return hand_on(collector, turn.batch, false);
}

bool collector_busy(const Collector *collector) {
    return collector->is_busy;
}

void collector_rescan(Collector *collector) {
    collector->wants_rescan = true;
    collector->is_busy = true;
}

void collector_notice(Collector *collector, const char *path) {
    Family *family = discovery_family_of(&collector->catalog, path);
    const bool is_known = folders_have_file(&collector->discovery.folders, path);
    if (family)
        family->needs_look = true;
    collector->wants_search |= !is_known;
    collector->is_busy |= family || !is_known;
}

StringVec collector_directories(const Collector *collector) {
    return folders_paths(&collector->discovery.folders);
}

uint64_t collector_mark(Collector *collector) {
    collector->is_busy = true;
    return ++collector->marks_made;
}

bool collector_reached(const Collector *collector, uint64_t mark) {
    return collector->marks_reached >= mark;
}

Batch *collector_restart(Collector *collector) {
    Catalog *catalog = &collector->catalog;
    catalog_sweep(catalog);
    for (size_t i = 0; i < catalog->logs.count; i++) {
        Log *log = catalog->logs.at[i];
        log_parser_abandon(log->parser);
        log_forget_problems(log);
        log->is_unsaved = true;
        for (size_t j = 0; j < log->generations.count; j++)
            log->generations.at[j]->is_unsaved = true;
    }
    catalog->forgotten.count = 0;
    return hand_on(collector, batch_new(collector->next_serial), true);
}

LogStatusVec collector_statuses(const Collector *collector) {
    return statuses_of(&collector->catalog, &collector->discovery, collector->now_ms);
}

CollectorProgress collector_progress(const Collector *collector) {
    CollectorProgress progress = {0};
    for (size_t i = 0; i < collector->catalog.logs.count; i++) {
        const GenerationVec *generations = &collector->catalog.logs.at[i]->generations;
        for (size_t j = 0; j < generations->count && collector->catalog.logs.at[i]->source; j++) {
            progress.read_bytes += generations->at[j]->copy_of == 0 ? generations->at[j]->disk.offset : 0;
            progress.lag_bytes += generation_lag(generations->at[j]);
        }
    }
    return progress;
}
