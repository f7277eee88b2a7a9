#include "collectors/parse/parser_state.h"
#include "collectors/parse/verdict.h"

#include <inttypes.h>

void parser_report(LogParser *parser, FindingKind kind, const char *format, ...) {
    Finding *finding = &parser->findings.first[kind];
    if (finding->count++ > 0)
        return;
    Text message = {0};
    va_list arguments;
    va_start(arguments, format);
    text_printf(&message, "%s:%" PRIu64 ": ", parser->log, parser->tracker.line);
    text_vprintf(&message, format, arguments);
    va_end(arguments);
    finding->message = text_take(&message);
}

/* Returns the test, unless its last output ended it. */
static RunningTest *drained(LogParser *parser, RunningTest *test) {
    if (!test || test->partial.size == 0)
        return test;
    char *id = string_copy(text_string(&test->id));
    drain_partial(parser, test);
    test = tracker_lookup(&parser->tracker, slice_of(id));
    free(id);
    return test;
}

void parser_close(LogParser *parser, RunningTest *test) {
    if ((test = drained(parser, test)))
        tracker_finish(&parser->tracker, test, VERDICT_NONE);
}

void parser_close_others(LogParser *parser, Slice id) {
    const Tracker *tracker = &parser->tracker;
    for (RunningTest *test = tracker->oldest; test;) {
        if (id.size > 0 && slice_equal(id, text_slice(&test->id))) {
            test = test->newer;
        } else {
            parser_close(parser, test);
            test = tracker->oldest;
        }
    }
}

void parser_begin(LogParser *parser, Slice id, Slice title) {
    parser_close(parser, tracker_lookup(&parser->tracker, id));
    tracker_begin(&parser->tracker, id, title);
    parser_meet(parser, FATE_MATCHED);
}

/* Settles the line's fate by the test that it is for. */
static bool is_counted(LogParser *parser, const RunningTest *test) {
    const bool counts = test && !test->is_abandoned;
    parser_meet(parser, counts ? FATE_MATCHED : FATE_NO_TEST);
    return counts;
}

static bool can_end_tests(const LogParser *parser) {
    const Grammar *grammar = parser->grammar;
    for (size_t i = 0; i < grammar->rules.count; i++)
        if (grammar->rules.at[i].spec->event == RULE_END || grammar->rules.at[i].spec->event == RULE_RESULT)
            return true;
    return parser->source->idle_ms > 0;
}

void parser_name(LogParser *parser, Slice id, Slice name) {
    if (name.size == 0) {
        parser_meet(parser, FATE_MALFORMED);
        parser_report(parser, FINDING_LOSS,
                      "the name that %s reads here is empty; log one, or skip such lines by rule",
                      parser->tracker.rule);
        return;
    }
    RunningTest *test = tracker_join(&parser->tracker, id);
    if (is_counted(parser, test)) {
        tracker_add_name(&parser->tracker, test, name);
        parser->findings.has_names = true;
    } else if (test && test->id.size == 0 && !test->was_begun && !can_end_tests(parser)) {
        parser_report(parser, FINDING_LOSS,
                      "this log is one test, which began before the reset, so no more of it counts; start a "
                      "log with a new name, and reset again");
    } else if (test) {
        parser_report(parser, FINDING_ODD,
                      "this test began before the reset, so the rest of it is passed over");
    } else {
        parser_report(parser, FINDING_STRAY, "the name '%.*s' is outside any test and does not count; %s",
                      SLICE_ARGS(excerpt(name)),
                      parser->grammar->preset ? parser->grammar->preset->advice
                                              : "give it a test id, or log it between a begin and its end");
    }
}

static Verdict read_verdict(LogParser *parser, Slice word) {
    const Verdict verdict = word.size > 0 ? verdict_parse(word) : VERDICT_NONE;
    if (verdict == VERDICT_NONE && word.size > 0)
        parser_report(
            parser, parser->source->only_passed ? FINDING_LOSS : FINDING_ODD,
            "'%.*s' is no known verdict, so the test has none; log pass, fail or skip, or add a rule "
            "with 'verdict'",
            SLICE_ARGS(excerpt(word)));
    return verdict;
}

void parser_verdict(LogParser *parser, Slice id, Slice word) {
    RunningTest *test = tracker_find(&parser->tracker, id);
    if (is_counted(parser, test))
        tracker_judge(&parser->tracker, test, read_verdict(parser, word));
}

void parser_end(LogParser *parser, Slice id, Slice title, Slice word) {
    RunningTest *test = drained(parser, tracker_find(&parser->tracker, id));
    const Verdict verdict = is_counted(parser, test) ? read_verdict(parser, word) : VERDICT_NONE;
    if (!test)
        return;
    if (title.size > 0) {
        text_truncate(&test->title, 0);
        text_append(&test->title, title);
    }
    tracker_finish(&parser->tracker, test, verdict);
}
