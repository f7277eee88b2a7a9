/* A parser's state as JSON. Stores keep it for ever: add keys, and never change what one means. A key that is
 * left out is zero, false or empty. */
#include "collectors/parse/parser_state.h"
#include "collectors/parse/verdict.h"
#include "core/base/unicode.h"

static const char *const SKIP_KEYS[SKIP_REASON_COUNT] = {"blank", "no_rule", "no_test", "malformed",
                                                         "too_long"};
static const char *const FINDING_KEYS[FINDING_COUNT] = {"loss", "stray", "odd"};
static const char *const STREAM_KEYS[STREAM_COUNT] = {"stdout", "stderr"};

static void put_text(json_t *object, const char *key, const char *text) {
    if (!text || *text == '\0')
        return;
    /* Messages hold the log's name, which can be any bytes. */
    Text valid = {0};
    utf8_add_valid(&valid, slice_of(text));
    json_object_set_new(object, key, json_string(text_string(&valid)));
    text_free(&valid);
}

static void put_count(json_t *object, const char *key, uint64_t count) {
    if (count > 0)
        json_object_set_new(object, key, json_integer((json_int_t)count));
}

static void put_flag(json_t *object, const char *key, bool flag) {
    if (flag)
        json_object_set_new(object, key, json_true());
}

static void put_object(json_t *object, const char *key, json_t *inner) {
    if (json_object_size(inner) > 0)
        json_object_set(object, key, inner);
    json_decref(inner);
}

static json_t *save_test(const Tracker *tracker, const RunningTest *test) {
    json_t *saved = json_object();
    put_text(saved, "id", test->id.at);
    put_text(saved, "title", test->title.at);
    put_text(saved, "partial", test->partial.at);
    put_text(saved, "verdict", test->verdict == VERDICT_NONE ? NULL : verdict_name(test->verdict));
    put_count(saved, "serial", test->serial);
    put_count(saved, "line", test->first_line);
    put_flag(saved, "begun", test->was_begun);
    put_flag(saved, "current", test == tracker->current);
    put_flag(saved, "abandoned", test->is_abandoned);
    return saved;
}

static json_t *save_findings(const Findings *findings) {
    json_t *saved = json_object();
    put_count(saved, "matched", findings->lines.matched);
    for (size_t i = 0; i < SKIP_REASON_COUNT; i++)
        put_count(saved, SKIP_KEYS[i], findings->lines.skipped[i]);
    put_text(saved, "sample", findings->sample);
    put_count(saved, "sample_line", findings->sample_line);
    put_text(saved, "sample_reason", findings->sample ? SKIP_KEYS[findings->sample_reason] : NULL);
    put_flag(saved, "has_matched", findings->has_matched);
    put_flag(saved, "has_names", findings->has_names);
    for (size_t i = 0; i < FINDING_COUNT; i++) {
        json_t *finding = json_object();
        put_text(finding, "message", findings->first[i].message);
        put_count(finding, "count", findings->first[i].count);
        put_object(saved, FINDING_KEYS[i], finding);
    }
    return saved;
}

json_t *log_parser_save(const LogParser *parser) {
    json_t *saved = json_object();
    json_t *tests = json_array();
    for (const RunningTest *test = parser->tracker.oldest; test; test = test->newer)
        json_array_append_new(tests, save_test(&parser->tracker, test));
    json_object_set_new(saved, "tests", tests);
    put_text(saved, "format", syntax_name(parser->syntax));
    put_count(saved, "line", parser->tracker.line);
    put_flag(saved, "needs_begin", parser->tracker.needs_begin);
    put_flag(saved, "paused", parser->is_paused);
    put_object(saved, "lines", save_findings(&parser->findings));
    for (size_t i = 0; i < STREAM_COUNT; i++) {
        json_t *split = json_object();
        put_text(split, "text", parser->split[i].text.at);
        put_flag(split, "too_long", parser->split[i].is_too_long);
        put_object(saved, STREAM_KEYS[i], split);
    }
    return saved;
}

/* Reads on past a value of the wrong type, and remembers its key. */
typedef struct {
    const char *bad_key;
} Reader;

static const json_t *get(Reader *reader, const json_t *object, const char *key, json_type type) {
    const json_t *value = json_object_get(object, key);
    if (!value || json_typeof(value) == type)
        return value;
    reader->bad_key = key;
    return NULL;
}

static Slice get_text(Reader *reader, const json_t *object, const char *key) {
    const json_t *value = get(reader, object, key, JSON_STRING);
    return slice_of(value ? json_string_value(value) : "");
}

static uint64_t get_count(Reader *reader, const json_t *object, const char *key) {
    return (uint64_t)json_integer_value(get(reader, object, key, JSON_INTEGER));
}

static bool get_flag(Reader *reader, const json_t *object, const char *key) {
    return get(reader, object, key, JSON_TRUE);
}

static void restore_test(Reader *reader, Tracker *tracker, const json_t *saved) {
    const Slice id = get_text(reader, saved, "id");
    if (!json_is_object(saved) || tracker_lookup(tracker, id)) {
        reader->bad_key = "tests";
        return;
    }
    RunningTest *test = tracker_adopt(tracker, id);
    text_append(&test->title, get_text(reader, saved, "title"));
    text_append(&test->partial, get_text(reader, saved, "partial"));
    test->verdict = verdict_parse(get_text(reader, saved, "verdict"));
    test->serial = get_count(reader, saved, "serial");
    test->first_line = get_count(reader, saved, "line");
    test->was_begun = get_flag(reader, saved, "begun");
    test->is_abandoned = get_flag(reader, saved, "abandoned");
    test->is_announced = true;
    if (get_flag(reader, saved, "current"))
        tracker->current = test;
}

static void restore_findings(Reader *reader, Findings *findings, const json_t *saved) {
    const Slice sample = get_text(reader, saved, "sample");
    const Slice sample_reason = get_text(reader, saved, "sample_reason");
    findings->lines.read = findings->lines.matched = get_count(reader, saved, "matched");
    for (size_t i = 0; i < SKIP_REASON_COUNT; i++) {
        findings->lines.skipped[i] = get_count(reader, saved, SKIP_KEYS[i]);
        findings->lines.read += findings->lines.skipped[i];
        if (slice_equal(sample_reason, slice_of(SKIP_KEYS[i])))
            findings->sample_reason = (SkipReason)i;
    }
    findings->sample = sample_reason.size > 0 ? slice_copy(sample) : NULL;
    findings->sample_line = get_count(reader, saved, "sample_line");
    findings->has_matched = get_flag(reader, saved, "has_matched");
    findings->has_names = get_flag(reader, saved, "has_names");
    for (size_t i = 0; i < FINDING_COUNT; i++) {
        const json_t *finding = get(reader, saved, FINDING_KEYS[i], JSON_OBJECT);
        findings->first[i].count = get_count(reader, finding, "count");
        if (findings->first[i].count > 0)
            findings->first[i].message = slice_copy(get_text(reader, finding, "message"));
    }
}

/* What the old settings found out holds only as far as the new ones leave it open. */
static void restore_mode(Reader *reader, LogParser *parser, const json_t *saved) {
    const Slice format = get_text(reader, saved, "format");
    const bool was_jsonl = slice_equal(format, slice_of(syntax_name(SYNTAX_JSONL)));
    const bool was_traces = slice_equal(format, slice_of(syntax_name(SYNTAX_TRACES)));
    if (parser->syntax == SYNTAX_AUTO && (was_jsonl || was_traces))
        parser->syntax = was_jsonl ? SYNTAX_JSONL : SYNTAX_TRACES;
    parser->tracker.needs_begin |=
        get_flag(reader, saved, "needs_begin") && was_jsonl && parser->syntax == SYNTAX_JSONL;
    parser->is_paused = get_flag(reader, saved, "paused") && parser->grammar->has_resume;
}

bool log_parser_restore(LogParser *parser, const json_t *saved, uint64_t now_ms, Error *error) {
    Reader reader = {0};
    const json_t *tests = get(&reader, saved, "tests", JSON_ARRAY);
    if (!tests)
        reader.bad_key = "tests";
    parser->tracker.now_ms = now_ms;
    parser->tracker.line = get_count(&reader, saved, "line");
    for (size_t i = 0; i < json_array_size(tests); i++)
        restore_test(&reader, &parser->tracker, json_array_get(tests, i));
    restore_mode(&reader, parser, saved);
    restore_findings(&reader, &parser->findings, get(&reader, saved, "lines", JSON_OBJECT));
    for (size_t i = 0; i < STREAM_COUNT; i++) {
        const json_t *split = get(&reader, saved, STREAM_KEYS[i], JSON_OBJECT);
        text_append(&parser->split[i].text, get_text(&reader, split, "text"));
        parser->split[i].is_too_long = get_flag(&reader, split, "too_long");
    }
    return !reader.bad_key ||
           FAIL(error, "the stored state of %s has a damaged '%s'; restore the state directory from a backup",
                parser->log, reader.bad_key);
}
