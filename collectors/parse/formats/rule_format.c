#include "collectors/parse/parser_state.h"

static bool apply_from(LogParser *parser, size_t first, const Subject *subject);

uint64_t present_fields(const LogParser *parser) {
    const FieldSet *set = &parser->grammar->fields;
    uint64_t fields = 0;
    /* A choice of titled texts may well choose none. */
    for (uint32_t i = 0; i < set->count; i++)
        fields |= (uint64_t)(parser->values[i].kind != FIELD_ABSENT || set->at[i].title_suffix) << i;
    return fields;
}

static MatchResult match_conditions(LogParser *parser, const Rule *rule) {
    MatchResult result = MATCH_FOUND;
    for (size_t i = 0; i < rule->condition_count && result == MATCH_FOUND; i++) {
        const Condition *condition = &rule->conditions[i];
        const Slice value =
            field_text(&parser->grammar->fields, parser->values, condition->field, &parser->spare);
        result = pattern_run(&condition->pattern, trimmed(value), 0, &parser->matcher);
    }
    return result;
}

static inline MatchResult match_rule(LogParser *parser, const Rule *rule, const Subject *subject) {
    if (rule->fields != 0) {
        const MatchResult result =
            (rule->fields & ~subject->fields) != 0 ? MATCH_NONE : match_conditions(parser, rule);
        if (result != MATCH_FOUND || !rule->pattern.unicode)
            return result;
    }
    return pattern_match(&rule->pattern, subject->text, 0, &parser->matcher);
}

static void read_output(LogParser *parser, size_t first_rule, Slice id, Slice output) {
    while (output.size > 0) {
        const Slice line = take_line(&output);
        if (line.size > 0)
            apply_from(parser, first_rule, &(Subject){line, id, 0});
    }
}

/* The rule after the first that takes partial output. */
static size_t after_partial_rule(const Grammar *grammar) {
    for (size_t i = 0; i < grammar->rules.count; i++)
        if (grammar->rules.at[i].spec->partial)
            return i + 1;
    return 0;
}

void clear_rule_scratch(const Grammar *grammar, RuleScratch *scratch) {
    for (size_t i = 0; i < grammar->rules.count; i++)
        for (size_t j = 0; j < RULE_TEXT_COUNT; j++)
            text_free(&scratch[i].texts[j]);
}

/* This interrupts the rule that ends the test, and may fire that rule again: so it has scratch of its own. */
void drain_partial(LogParser *parser, RunningTest *test) {
    Text output = test->partial;
    char *id = string_copy(text_string(&test->id));
    RuleScratch *const scratch = parser->scratch;
    const char *const rule = parser->tracker.rule;
    test->partial = (Text){0};
    parser->scratch = mem_zeroed(parser->grammar->rules.count, sizeof *scratch);
    parser->drain_depth++;
    read_output(parser, after_partial_rule(parser->grammar), slice_of(id), text_slice(&output));
    parser->drain_depth--;
    clear_rule_scratch(parser->grammar, parser->scratch);
    free(parser->scratch);
    parser->scratch = scratch;
    parser->tracker.rule = rule;
    free(id);
    text_free(&output);
}

/* Reads the lines that this piece completes, and holds the rest. */
static void read_partial_output(LogParser *parser, size_t first_rule, Slice id, RunningTest *test,
                                Slice piece) {
    const char *newline = memrchr(piece.at, '\n', piece.size);
    const Slice complete = slice_between(piece.at, newline ? newline + 1 : piece.at);
    const Slice rest = {piece.at + complete.size, piece.size - complete.size};
    Text held = {0};
    if (newline && test->partial.size > 0)
        SWAP(held, test->partial);
    if (test->partial.size + rest.size > log_parser_line_limit(parser)) {
        parser_too_long(parser);
        text_free(&test->partial);
    } else if (rest.size > 0) {
        text_append(&test->partial, rest);
    }
    if (held.size > 0)
        text_append(&held, complete);
    read_output(parser, first_rule, id, held.size > 0 ? text_slice(&held) : complete);
    text_free(&held);
}

static void pass_output(LogParser *parser, size_t index, Slice id, Slice output) {
    const Rule *rule = &parser->grammar->rules.at[index];
    RunningTest *test = tracker_find(&parser->tracker, id);
    if (test && rule->spec->partial && parser->drain_depth == 0)
        read_partial_output(parser, index + 1, id, test, output);
    else
        read_output(parser, index + 1, id, output);
    parser->tracker.rule = rule->label;
}

static void conclude(LogParser *parser, const Rule *rule, Slice id, Slice title, Slice verdict) {
    switch (rule->spec->event) {
    case RULE_RESULT:
        tracker_join(&parser->tracker, id);
        parser_end(parser, id, title, verdict);
        break;
    case RULE_END:
        parser_end(parser, id, title, verdict);
        break;
    case RULE_PAUSE:
        parser->is_paused = true;
        break;
    case RULE_IGNORE:
        /* A preset ignores what it knows nothing of, which must not pass for a match. */
        parser_meet(parser, rule->is_users ? FATE_MATCHED : FATE_NO_RULE);
        break;
    case RULE_BEGIN:
    case RULE_VERDICT:
        if (verdict.size > 0)
            parser_verdict(parser, id, verdict);
        break;
    default:
        break;
    }
}

static inline Slice expand(LogParser *parser, size_t index, RuleText text) {
    const TemplateInput input = {&parser->matcher, &parser->grammar->fields, parser->values, &parser->spare};
    return template_expand(&parser->grammar->rules.at[index].texts[text], &input,
                           &parser->scratch[index].texts[text]);
}

/* A begin comes before the line's name and output, and an end after them. */
static void fire_events(LogParser *parser, size_t index, Slice id, Slice action) {
    const Rule *rule = &parser->grammar->rules.at[index];
    const RuleSpec *spec = rule->spec;
    const Slice title = trimmed(expand(parser, index, TEXT_TITLE));
    const Slice verdict = expand(parser, index, TEXT_VERDICT);
    const Slice output = expand(parser, index, TEXT_OUTPUT);
    if (spec->problem)
        parser_report(parser, FINDING_LOSS, "%s", spec->problem);
    if (spec->alone)
        parser_close_others(parser, id);
    if (spec->event == RULE_BEGIN)
        parser_begin(parser, id, title);
    if (action.size > 0 && spec->event != RULE_IGNORE)
        parser_name(parser, id, action);
    if (output.size > 0 && spec->event != RULE_IGNORE)
        pass_output(parser, index, id, output);
    conclude(parser, rule, id, title, verdict);
}

static inline void fire(LogParser *parser, size_t index, const Subject *subject) {
    const Rule *rule = &parser->grammar->rules.at[index];
    const Slice own_id = trimmed(expand(parser, index, TEXT_TEST));
    const Slice id = own_id.size > 0 ? own_id : subject->test;
    const Slice action = trimmed(expand(parser, index, TEXT_ACTION));
    parser->tracker.rule = rule->label;
    if (rule->only_names)
        parser_name(parser, id, action);
    else
        fire_events(parser, index, id, action);
}

static void give_up(LogParser *parser, const Rule *rule) {
    parser->tracker.rule = rule->label;
    parser_meet(parser, FATE_MALFORMED);
    parser_report(parser, FINDING_LOSS,
                  "the regex of %s backtracks too much on this line, which is skipped; anchor it, and avoid "
                  "nested repeats such as (a+)+",
                  rule->label);
}

/* Fires a rule that has matched, and again at each further match if it repeats. */
static void apply_rule(LogParser *parser, size_t index, const Subject *subject, MatchResult result) {
    const Rule *rule = &parser->grammar->rules.at[index];
    for (size_t start = 0; result == MATCH_FOUND;) {
        const size_t end = rule->spec->repeat ? matcher_end(&parser->matcher) : 0;
        fire(parser, index, subject);
        if (end <= start || end == subject->text.size)
            return;
        start = end;
        result = pattern_match(&rule->pattern, subject->text, start, &parser->matcher);
    }
    if (result == MATCH_GAVE_UP)
        give_up(parser, rule);
}

static bool apply_from(LogParser *parser, size_t first, const Subject *subject) {
    const Rule *rules = parser->grammar->rules.at;
    for (size_t i = first, count = parser->grammar->rules.count; i < count; i++) {
        const MatchResult result =
            rules[i].spec->event == RULE_RESUME ? MATCH_NONE : match_rule(parser, &rules[i], subject);
        if (result != MATCH_NONE) {
            apply_rule(parser, i, subject, result);
            return true;
        }
    }
    return false;
}

static bool resumes(LogParser *parser, const Subject *subject) {
    for (size_t i = 0; i < parser->grammar->rules.count; i++) {
        const Rule *rule = &parser->grammar->rules.at[i];
        if (rule->spec->event == RULE_RESUME && match_rule(parser, rule, subject) != MATCH_NONE)
            return true;
    }
    return false;
}

/* Where a runner's reports quote markers that no test has shown, it has captured the tests' output. */
static void note_quoted_marker(LogParser *parser, Slice line) {
    const Preset *preset = parser->grammar->preset;
    if (preset && !parser->findings.has_names && scan_find(line, LITERAL("probcov:")))
        parser_report(parser, FINDING_STRAY,
                      "this marker is in the runner's own report, and does not count; %s", preset->advice);
}

bool apply_rules(LogParser *parser, const Subject *subject) {
    parser_meet(parser, FATE_NO_RULE);
    if (parser->is_paused && !resumes(parser, subject)) {
        note_quoted_marker(parser, subject->text);
        return true;
    }
    parser->is_paused = false;
    return apply_from(parser, 0, subject);
}

void read_regex_line(LogParser *parser, Slice line) {
    Subject subject = {line, {"", 0}, 0};
    if (parser->grammar->rules_read_fields && starts_like_json(line)) {
        if (!fields_pick(&parser->grammar->fields, line, parser->values)) {
            report_bad_json(parser, line);
            return;
        }
        subject.fields = present_fields(parser);
    }
    apply_rules(parser, &subject);
}
