#include "collectors/parse/parser_state.h"

void report_bad_json(LogParser *parser, Slice line) {
    json_error_t cause = {0};
    /* Only the first message is kept, so only that is worth jansson's account of the fault. */
    if (parser->findings.first[FINDING_LOSS].count == 0)
        json_decref(json_loadb(line.at, line.size, 0, &cause));
    const bool has_cause = cause.text[0] != '\0';
    parser_meet(parser, FATE_MALFORMED);
    parser_report(
        parser, FINDING_LOSS,
        "'%.*s' is not one whole JSON object%s%s; write each on a line of its own, with nothing around it",
        SLICE_ARGS(excerpt(trimmed(line))), has_cause ? ": " : "", cause.text);
}

/* A comment, the brackets of a list with an object on each line, or a spreadsheet's empty row. */
static bool is_filler(Slice line) {
    line = trimmed(line);
    for (size_t i = 0; i < line.size; i++)
        if (!strchr("[],; \t", line.at[i]))
            return i == 0 && line.at[0] == '#';
    return true;
}

static bool could_hold_event(Slice line) {
    const char *end = line.at + line.size;
    return scan_either(line.at, end, '{', '}') < end || scan_find(line, LITERAL("\":"));
}

static void read_other_line(LogParser *parser, Slice line) {
    if (is_filler(line))
        return;
    if (!starts_like_json(line) && apply_rules(parser, &(Subject){line, {"", 0}, 0}))
        return;
    if (could_hold_event(line))
        report_bad_json(parser, line);
    else
        parser_meet(parser, FATE_NO_RULE);
}

static inline FieldKind role_kind(const LogParser *parser, FieldRole role) {
    const uint32_t field = parser->grammar->field_of[role];
    return field == NO_ID ? FIELD_ABSENT : parser->values[field].kind;
}

static inline Slice role_text(LogParser *parser, FieldRole role) {
    if (role_kind(parser, role) == FIELD_ABSENT)
        return (Slice){"", 0};
    const Grammar *grammar = parser->grammar;
    return trimmed(
        field_text(&grammar->fields, parser->values, grammar->field_of[role], &parser->role_scratch[role]));
}

static RuleEvent read_event(LogParser *parser) {
    const Slice word = role_text(parser, ROLE_EVENT);
    return equal_in_any_case(word, LITERAL("begin")) ? RULE_BEGIN
           : equal_in_any_case(word, LITERAL("end")) ? RULE_END
                                                     : RULE_STEP;
}

static void read_action(LogParser *parser, Slice id, RuleEvent event) {
    const uint32_t *field_of = parser->grammar->field_of;
    const Slice action = role_text(parser, ROLE_ACTION);
    if (event != RULE_STEP && (action.size == 0 || field_of[ROLE_ACTION] == field_of[ROLE_EVENT]))
        return;
    if (role_kind(parser, ROLE_ACTION) != FIELD_COMPOUND) {
        parser_name(parser, id, action);
        return;
    }
    parser_meet(parser, FATE_MALFORMED);
    parser_report(parser, FINDING_LOSS,
                  "the action %.*s is not text; log one name a line, or give its dotted path in 'fields'",
                  SLICE_ARGS(excerpt(action)));
}

static void read_roles(LogParser *parser, Slice id) {
    const RuleEvent event = read_event(parser);
    const bool has_action = role_kind(parser, ROLE_ACTION) != FIELD_ABSENT;
    const Slice verdict = role_text(parser, ROLE_VERDICT);
    if (event == RULE_STEP && !has_action && verdict.size == 0) {
        parser_meet(parser, FATE_NO_RULE);
        return;
    }
    parser->tracker.rule = "jsonl";
    if (event == RULE_BEGIN)
        parser_begin(parser, id, (Slice){"", 0});
    if (has_action)
        read_action(parser, id, event);
    if (event == RULE_END)
        parser_end(parser, id, (Slice){"", 0}, verdict);
    else if (!has_action && verdict.size > 0)
        parser_verdict(parser, id, verdict);
}

void read_jsonl_line(LogParser *parser, Slice line) {
    if (!fields_pick(&parser->grammar->fields, line, parser->values)) {
        read_other_line(parser, line);
        return;
    }
    const Slice id = role_text(parser, ROLE_TEST);
    if (parser->grammar->rules.count == 0 ||
        !apply_rules(parser, &(Subject){line, id, present_fields(parser)}))
        read_roles(parser, id);
}
