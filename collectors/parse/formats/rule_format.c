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

static inline MatchResult match_rule(LogParser *parser, const Rule *rule, const Subject *subject,
                                     size_t start) {
    if (rule->fields != 0) {
        const MatchResult result =
            (rule->fields & ~subject->fields) != 0 ? MATCH_NONE : match_conditions(parser, rule);
        if (result != MATCH_FOUND || !rule->pattern.unicode)
            return result;
    }
    return pattern_match(&rule->pattern, subject->text, start, &parser->matcher);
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

void drain_partial(LogParser *parser, RunningTest *test) {
    Text output = test->partial;
    char *id = string_copy(text_string(&test->id));
    const char *rule = parser->tracker.rule;
    test->partial = (Text){0};
    parser->is_draining = true;
    read_output(parser, after_partial_rule(parser->grammar), slice_of(id), text_slice(&output));
    parser->is_draining = false;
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
    if (test && rule->spec->partial && !parser->is_draining)
        read_partial_output(parser, index + 1, id, test, output);
    else
        read_output(parser, index + 1, id, output);
    parser->tracker.rule = rule->label;
}

static void conclude(LogParser *parser, const Rule *rule, Slice id, const Slice *texts) {
    switch (rule->spec->event) {
    case RULE_RESULT:
        tracker_join(&parser->tracker, id);
        parser_end(parser, id, texts[TEXT_TITLE], texts[TEXT_VERDICT]);
        break;
    case RULE_END:
        parser_end(parser, id, texts[TEXT_TITLE], texts[TEXT_VERDICT]);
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
        if (texts[TEXT_VERDICT].size > 0)
            parser_verdict(parser, id, texts[TEXT_VERDICT]);
        break;
    default:
        break;
    }
}

/* A begin comes before the line's name and output, and an end after them. */
static void fire(LogParser *parser, size_t index, const Subject *subject) {
    const Rule *rule = &parser->grammar->rules.at[index];
    const RuleSpec *spec = rule->spec;
    const TemplateInput input = {&parser->matcher, &parser->grammar->fields, parser->values, &parser->spare};
    Slice texts[RULE_TEXT_COUNT];
    for (size_t i = 0; i < RULE_TEXT_COUNT; i++)
        texts[i] = template_expand(&rule->texts[i], &input, &parser->scratch[index].texts[i]);
    const Slice own_id = trimmed(texts[TEXT_TEST]);
    const Slice id = own_id.size > 0 ? own_id : subject->test;
    const Slice action = trimmed(texts[TEXT_ACTION]);
    texts[TEXT_TITLE] = trimmed(texts[TEXT_TITLE]);

    parser->tracker.rule = rule->label;
    if (spec->problem)
        parser_report(parser, FINDING_LOSS, "%s", spec->problem);
    if (spec->alone)
        parser_close_others(parser, id);
    if (spec->event == RULE_BEGIN)
        parser_begin(parser, id, texts[TEXT_TITLE]);
    if (spec->event == RULE_STEP ? template_is_given(&rule->texts[TEXT_ACTION])
                                 : action.size > 0 && spec->event != RULE_IGNORE)
        parser_name(parser, id, action);
    if (texts[TEXT_OUTPUT].size > 0 && spec->event != RULE_IGNORE)
        pass_output(parser, index, id, texts[TEXT_OUTPUT]);
    if (spec->event != RULE_STEP)
        conclude(parser, rule, id, texts);
}

static void give_up(LogParser *parser, const Rule *rule) {
    parser->tracker.rule = rule->label;
    parser_meet(parser, FATE_MALFORMED);
    parser_report(parser, FINDING_LOSS,
                  "the regex of %s backtracks too much on this line, which is skipped; anchor it, and avoid "
                  "nested repeats such as (a+)+",
                  rule->label);
}

/* Tries one rule, at each of its matches if it repeats. False where it does not match. */
static inline bool apply_rule(LogParser *parser, size_t index, const Subject *subject) {
    const Rule *rule = &parser->grammar->rules.at[index];
    for (size_t start = 0;;) {
        const MatchResult result = match_rule(parser, rule, subject, start);
        if (result == MATCH_NONE)
            return start > 0;
        if (result == MATCH_GAVE_UP) {
            give_up(parser, rule);
            return true;
        }
        const size_t end = rule->spec->repeat ? matcher_end(&parser->matcher) : 0;
        fire(parser, index, subject);
        if (end <= start || end == subject->text.size)
            return true;
        start = end;
    }
}

static bool apply_from(LogParser *parser, size_t first, const Subject *subject) {
    const Grammar *grammar = parser->grammar;
    for (size_t i = first; i < grammar->rules.count; i++)
        if (grammar->rules.at[i].spec->event != RULE_RESUME && apply_rule(parser, i, subject))
            return true;
    return false;
}

static bool resumes(LogParser *parser, const Subject *subject) {
    for (size_t i = 0; i < parser->grammar->rules.count; i++) {
        const Rule *rule = &parser->grammar->rules.at[i];
        if (rule->spec->event == RULE_RESUME && match_rule(parser, rule, subject, 0) != MATCH_NONE)
            return true;
    }
    return false;
}

bool apply_rules(LogParser *parser, const Subject *subject) {
    parser_meet(parser, FATE_NO_RULE);
    if (parser->is_paused && !resumes(parser, subject))
        return true;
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
