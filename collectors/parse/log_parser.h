/* From one log's clean lines to tests. One parser serves a log through all its rotations. */
#pragma once

#include "collectors/batch.h"
#include "collectors/log_status.h"
#include "collectors/parse/observer.h"
#include "collectors/source.h"
#include "core/base/error.h"

#include <jansson.h>

typedef struct LogParser LogParser;

/* Valid UTF-8 with no line end, byte-order mark, NUL or colour code. */
typedef struct {
    Slice text;
    uint64_t number; /* from 1, within its file */
} Line;

/* The source must outlive it. */
LogParser *log_parser_new(const Source *source, const char *log);
void log_parser_free(LogParser *parser);

void log_parser_observe(LogParser *parser, const ParseObserver *observer);

/* Every call from one flush to the next must pass the same batch. */
void log_parser_feed(LogParser *parser, const Line *lines, size_t count, uint64_t now_ms, Batch *batch);
/* Counts a line that was longer than log_parser_line_limit(). */
void log_parser_skip_long(LogParser *parser, uint64_t number, Slice start);
/* Finishes the tests that have been idle for the source's time. True if there were any. */
bool log_parser_expire(LogParser *parser, uint64_t now_ms, Batch *batch);
/* The log has ended for good: finishes every test. */
void log_parser_finish(LogParser *parser, Batch *batch);
/* Puts what running tests have logged into the batch. Needed before the batch is handed on. */
void log_parser_flush(LogParser *parser, Batch *batch);

/* For a new campaign: zeroes the counts, and passes over the rest of each test that is running now. */
void log_parser_abandon(LogParser *parser);

/* All that a parser needs to go on after a flush; the caller owns it. Part of the store's format. */
json_t *log_parser_save(const LogParser *parser);
/* Into a new parser, whose source may have been edited since. */
bool log_parser_restore(LogParser *parser, const json_t *saved, uint64_t now_ms, Error *error);

/* Whether a name was logged outside any test. */
bool log_parser_has_stray_name(const LogParser *parser);
bool log_parser_has_running_test(const LogParser *parser);
size_t log_parser_line_limit(const LogParser *parser);
/* Fills `format`, `lines` and `sample`, and `problem` or `hint` where they are still NULL. */
void log_parser_describe(const LogParser *parser, LogStatus *status);
