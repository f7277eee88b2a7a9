/* Holds the field picker to jansson, for the property test and the fuzzer. */
#pragma once

#include "collectors/parse/json/json_fields.h"

#include <jansson.h>

static const char *const ORACLE_PATHS[] = {"a", "b", "a.b", "a.b.a", "é"};

static inline FieldSet *oracle_fields(FieldSet *set) {
    Error error;
    uint32_t index = 0;
    *set = (FieldSet){0};
    for (size_t i = 0; i < sizeof ORACLE_PATHS / sizeof *ORACLE_PATHS; i++)
        field_set_add(set, slice_of(ORACLE_PATHS[i]), &index, &error);
    return set;
}

static inline const json_t *oracle_follow(const json_t *value, const char *path) {
    for (;; path += strcspn(path, ".") + 1) {
        value = json_object_getn(value, path, strcspn(path, "."));
        if (!strchr(path, '.'))
            return value;
    }
}

static inline bool oracle_has_any(Slice line, const char *const *parts) {
    for (; *parts; parts++)
        if (memmem(line.at, line.size, *parts, strlen(*parts)))
            return true;
    return false;
}

static inline bool oracle_same_value(const FieldValue *value, Slice text, const json_t *wanted) {
    if (json_is_null(wanted))
        return value->kind == FIELD_ABSENT;
    if (json_is_string(wanted))
        return value->kind != FIELD_ABSENT && slice_equal(text, slice_of(json_string_value(wanted)));
    json_t *reread = json_loadb(text.at, text.size, JSON_DECODE_ANY, NULL);
    const bool is_same = json_equal(reread, wanted);
    json_decref(reread);
    return is_same;
}

/* What jansson refuses and the picker takes on purpose: see json_token.h and json_fields.h. */
static inline bool oracle_is_lenient(Slice line, const json_error_t *error) {
    static const char *const REASONS[] = {
        "control character", "unexpected newline", "invalid Unicode",      "\\u0000", "NUL byte", "duplicate",
        "too big",           "overflow",           "end of file expected", NULL};
    static const char *const WORDS[] = {"NaN", "Infinity", NULL};
    return oracle_has_any(slice_of(error->text), REASONS) || oracle_has_any(line, WORDS) || line.at[0] != '{';
}

/* NULL where the two agree on a line of valid UTF-8; else what differs. */
static inline const char *oracle_disagreement(const FieldSet *set, Slice line) {
    /* A dotted key is a second way to a field, and a terminal's codes are removed from text. */
    static const char *const AMBIGUOUS[] = {"a.b", "b.a", "\\u002", "\\u001", "\\u000", NULL};
    FieldValue values[MAX_FIELDS];
    json_error_t error;
    json_t *tree = json_loadb(line.at, line.size, JSON_REJECT_DUPLICATES, &error);
    const bool is_picked = fields_pick(set, line, values);
    const char *fault = NULL;
    if (!tree && is_picked && !oracle_is_lenient(line, &error))
        fault = "malformed JSON is taken";
    if (tree && is_picked != json_is_object(tree) && line.size < 2 * (size_t)DEEPEST_JSON)
        fault = "sound JSON is refused, or a list is taken";
    for (uint32_t i = 0; is_picked && i < set->count; i++) {
        Text scratch = {0};
        const Slice text = field_text(set, values, i, &scratch);
        const json_t *wanted = oracle_follow(tree, ORACLE_PATHS[i]);
        if (tree && !oracle_has_any(line, AMBIGUOUS) &&
            (wanted ? !oracle_same_value(&values[i], text, wanted) : values[i].is_exact))
            fault = ORACLE_PATHS[i];
        text_free(&scratch);
    }
    json_decref(tree);
    return fault;
}
