#include "collectors/files/track/log.h"

#include "collectors/files/track/family.h"

#include <inttypes.h>

enum {
    KEPT_PROBLEMS = 3,
    /* Each takes a thread and a few megabytes; further ones wait. */
    BACKLOG_LIMIT = 6,
    /* How long the writer of a renamed file has to finish its line there, once the next file has begun. */
    LINE_GRACE_MS = 500,
};

Log *log_new(const char *key) {
    Log *log = mem_zeroed(1, sizeof *log);
    log->key = string_copy(key);
    return log;
}

void log_free(Log *log, HandlePool *pool) {
    if (log->generations.count > 0 && !log->generations.at[0]->family)
        generation_free(log->generations.at[0], pool);
    vec_free(&log->generations);
    if (log->parser)
        log_parser_free(log->parser);
    json_decref(log->saved_parser);
    log_forget_problems(log);
    free(log->key);
    free(log->name);
    free(log->source_path);
    free(log);
}

static bool is_newer(const Generation *other, const Generation *generation) {
    /* Outside a series, a file of another family is one that was renamed from this one's live name. */
    if (other->family != generation->family)
        return generation->family->source->is_series &&
               natural_compare(other->family->path, generation->family->path) > 0;
    if (!other->form)
        return false; /* its name is out of date */
    if (!generation->family->rotates)
        return natural_compare(other->path, generation->path) > 0;
    const int order = file_name_compare(&other->name, &generation->name);
    return order > 0 || (order == 0 && generation->name.is_packed && !other->name.is_packed);
}

void log_add(Log *log, Generation *generation) {
    GenerationVec *all = &log->generations;
    size_t place = all->count;
    for (size_t i = all->count; i-- > 0;) {
        if (all->at[i]->copy_of != 0)
            continue;
        if (!is_newer(all->at[i], generation))
            break;
        place = i;
    }
    vec_push(all, generation);
    memmove(all->at + place + 1, all->at + place, (all->count - 1 - place) * sizeof *all->at);
    all->at[place] = generation;
    for (size_t i = place; i < all->count; i++) {
        all->at[i]->order = i > 0 ? all->at[i - 1]->order + 1 : 0;
        all->at[i]->is_unsaved = true;
    }
    generation->log = log;
    /* A half line that was handed on before this one showed up belongs here. */
    Generation *next = place + 1 < all->count ? all->at[place + 1] : NULL;
    if (next && generation->copy_of == 0 && next->content.end.offset == 0)
        SWAP(generation->lines, next->lines);
    log->is_finished = false;
}

static size_t place_of(const Log *log, const Generation *generation) {
    size_t place = log->generations.count - 1;
    while (log->generations.at[place] != generation)
        place--;
    return place;
}

void log_remove(Log *log, const Generation *generation) {
    GenerationVec *all = &log->generations;
    const size_t place = place_of(log, generation);
    memmove(all->at + place, all->at + place + 1, (--all->count - place) * sizeof *all->at);
}

typedef struct {
    Log *log;
    Turn *turn;
} Feeding;

static void feed_lines(void *context, const Line *lines, size_t count) {
    const Feeding *feeding = context;
    log_parser_feed(feeding->log->parser, lines, count, feeding->turn->now_ms, feeding->turn->batch);
}

static void skip_long_line(void *context, uint64_t number, Slice start) {
    const Feeding *feeding = context;
    log_parser_skip_long(feeding->log->parser, number, start);
}

static void note_foreign(void *context, uint64_t number, const char *what) {
    const Feeding *feeding = context;
    log_note_problem(feeding->log,
                     "%s: %s was appended near line %" PRIu64
                     ", and its lines are lost; give each kind of writer a file of its own",
                     path_base_name(feeding->log->name), what, number);
}

static LineSink sink_for(Feeding *feeding) {
    feeding->log->is_unsaved = true;
    return (LineSink){log_parser_line_limit(feeding->log->parser), feed_lines, skip_long_line, note_foreign,
                      feeding};
}

static size_t batch_size(const Batch *batch) {
    return batch->steps.count * sizeof(Step) + batch->pieces.count * sizeof(TestPiece);
}

/* Short lines make a batch many times larger than their text, so that is charged to the turn too. */
void log_feed(Log *log, LineSplitter *splitter, Slice bytes, Turn *turn) {
    if (bytes.size == 0)
        return;
    Feeding feeding = {log, turn};
    const LineSink sink = sink_for(&feeding);
    const size_t before = batch_size(turn->batch);
    line_splitter_feed(splitter, bytes, &sink);
    turn->budget -= (int64_t)(MAX_OF(batch_size(turn->batch), before) - before);
}

/* Ends the generation's unfinished line, or hands it to `next`. One in an open stream is cut, and waits. */
static void end_line(Log *log, Generation *generation, Generation *next, Turn *turn) {
    if (generation->ending != ENDING_CLOSED || !generation->is_at_end)
        return;
    Feeding feeding = {log, turn};
    const LineSink sink = sink_for(&feeding);
    if (next) {
        line_splitter_hand_over(&generation->lines, &next->lines, &sink);
        next->is_unsaved = true;
    } else {
        line_splitter_finish(&generation->lines, &sink);
    }
    generation->is_unsaved = true;
}

static bool has_begun(const Generation *generation) {
    return generation->copy_of == 0 &&
           (generation->content.end.offset > 0 || line_splitter_is_mid_line(&generation->lines));
}

/* A rotation can fall in the middle of a line; the end of a deleted file, or of one in a series, cannot. */
static bool runs_into(const Generation *generation, const Generation *next) {
    const bool was_rotated = generation->name.kind != TAG_NONE || generation->was_copied;
    return was_rotated && next->family && generation->family == next->family && next->family->rotates;
}

void log_end_line_of_gone(Log *log, Generation *generation, Turn *turn) {
    if (!line_splitter_is_mid_line(&generation->lines))
        return;
    for (size_t i = place_of(log, generation) + 1; i < log->generations.count; i++) {
        const Generation *next = log->generations.at[i];
        if (has_begun(next))
            break;
        if (next->copy_of == 0 && runs_into(generation, next))
            return;
    }
    end_line(log, generation, NULL, turn);
}

bool log_ends_cleanly(const Log *log, const Generation *generation) {
    for (size_t i = place_of(log, generation) + 1; i < log->generations.count; i++)
        if (has_begun(log->generations.at[i]))
            return false;
    return generation->ending == ENDING_FLUSHED && !line_splitter_is_mid_line(&generation->lines);
}

/* Before a generation's first byte. False while the one before may still finish its line. */
static bool take_over_line(Log *log, size_t place, Turn *turn) {
    Generation *next = log->generations.at[place];
    while (place > 0 && !has_begun(log->generations.at[place - 1]))
        place--;
    if (place == 0)
        return true;
    Generation *previous = log->generations.at[place - 1];
    const bool is_mid_line = line_splitter_is_mid_line(&previous->lines);
    if (is_mid_line && !turn->is_final && previous->grown_ms > 0 &&
        turn->now_ms < previous->grown_ms + LINE_GRACE_MS)
        return false;
    if (is_mid_line || previous->lines.is_after_cr)
        end_line(log, previous, runs_into(previous, next) ? next : NULL, turn);
    return true;
}

static void set_backlog(Log *log, bool has_backlog, HandlePool *pool) {
    pool->backlogs = pool->backlogs - log->has_backlog + has_backlog;
    log->has_backlog = has_backlog;
}

static bool may_read(Log *log, size_t place, Turn *turn) {
    const Generation *generation = log->generations.at[place];
    if (!has_begun(generation) && !take_over_line(log, place, turn))
        return false;
    if (!log->has_backlog && generation_has_backlog(generation)) {
        if (turn->pool->backlogs >= BACKLOG_LIMIT)
            return false;
        set_backlog(log, true, turn->pool);
    }
    return true;
}

bool log_has_work(const Log *log) {
    for (size_t i = log->generations.count; i-- > 0;)
        if (generation_has_work(log->generations.at[i]))
            return true;
    return false;
}

bool log_read(Log *log, Turn *turn) {
    bool has_worked = false;
    for (size_t i = 0; i < log->generations.count && turn->budget > 0 && !log->is_held; i++) {
        Generation *generation = log->generations.at[i];
        if (!generation_has_work(generation))
            continue;
        if (!may_read(log, i, turn))
            break;
        generation_read(generation, turn);
        has_worked = true;
        log->is_held = generation->family && generation->family->needs_plan;
    }
    if (log->has_backlog && !log_has_work(log)) {
        set_backlog(log, false, turn->pool);
        has_worked = true; /* another log may have been waiting for that */
    }
    return has_worked;
}

void log_finish(Log *log, Turn *turn) {
    for (size_t i = 0; i < log->generations.count; i++)
        end_line(log, log->generations.at[i], NULL, turn);
    log_parser_finish(log->parser, turn->batch);
    log->is_finished = true;
    log->is_unsaved = true;
}

void log_note_problem(Log *log, const char *format, ...) {
    log->problem_count++;
    log->is_unsaved = true;
    if (log->problems.count == KEPT_PROBLEMS)
        return;
    Text problem = {0};
    va_list arguments;
    va_start(arguments, format);
    text_vprintf(&problem, format, arguments);
    va_end(arguments);
    vec_push(&log->problems, text_take(&problem));
}

void log_note_hint(Log *log, const char *format, ...) {
    Text hint = {0};
    va_list arguments;
    va_start(arguments, format);
    text_vprintf(&hint, format, arguments);
    va_end(arguments);
    free(log->hint);
    log->hint = text_take(&hint);
    log->is_unsaved = true;
}

void log_forget_problems(Log *log) {
    strings_free(&log->problems);
    log->problem_count = 0;
    free(log->hint);
    log->hint = NULL;
}
