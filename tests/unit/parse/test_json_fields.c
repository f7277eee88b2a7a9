#include "core/base/memory.h"
#include "core/base/random.h"
#include "core/base/unicode.h"
#include "tests/support/testing.h"
#include "tests/unit/parse/json_oracle.h"

static void add_space(Text *out, Random *random) {
    text_add(out, random_below(random, 4) > 0 ? "" : random_below(random, 2) ? " " : "\t ");
}

static void add_value(Text *out, Random *random, unsigned depth, bool must_be_object) {
    static const char *const KEYS[] = {"\"a\"",  "\"\\u0062\"", "\"é\"",
                                       "\"ab\"", "\"\"",        "\"a longer key than a vector\""};
    static const char *const SCALARS[] = {"\"x\"",
                                          "\"\"",
                                          "\"q\\\"\\\\\\/\\n\\t\"",
                                          "\"\\u00e9\\ud83d\\ude00é\"",
                                          "\"{\\\"a\\\": [more than sixteen bytes\\\\\"",
                                          "0",
                                          "-12",
                                          "1.50",
                                          "2E+3",
                                          "-0.1e-2",
                                          "true",
                                          "false",
                                          "null"};
    const uint32_t kind = must_be_object ? 0 : depth > 3 ? 3 : random_below(random, 5);
    if (kind >= 3) {
        text_add(out, SCALARS[random_below(random, COUNT_OF(SCALARS))]);
        return;
    }
    text_add_char(out, kind < 2 ? '{' : '[');
    const uint32_t first_key = random_below(random, 2) * random_below(random, COUNT_OF(KEYS));
    for (uint32_t i = 0, count = random_below(random, 4); i < count; i++) {
        text_add(out, i > 0 ? "," : "");
        add_space(out, random);
        if (kind < 2) {
            text_add(out, KEYS[(first_key + i) % COUNT_OF(KEYS)]);
            add_space(out, random);
            text_add_char(out, ':');
        }
        add_space(out, random);
        add_value(out, random, depth + 1, false);
        add_space(out, random);
    }
    text_add_char(out, kind < 2 ? '}' : ']');
}

static void damage(Text *line, Random *random) {
    static const char BYTES[] = "{}[]\",:\\0.e-u ";
    const size_t at = random_below(random, (uint32_t)line->size);
    if (random_below(random, 3) == 0)
        text_truncate(line, at);
    else
        line->at[at] = BYTES[random_below(random, sizeof BYTES - 1)];
}

static void the_picker_agrees_with_jansson(void **state) {
    (void)state;
    Random random = {test_seed(5)};
    FieldSet set;
    oracle_fields(&set);
    for (int round = 0; round < 30000; round++) {
        Text line = {0};
        add_value(&line, &random, 0, true);
        if (round % 2 == 1)
            damage(&line, &random);
        char *exact = mem_copy(line.at, line.size, 1);
        const bool is_clean = utf8_valid_size(text_slice(&line)) == line.size;
        const char *fault = is_clean ? oracle_disagreement(&set, (Slice){exact, line.size}) : NULL;
        if (fault)
            fail_now("%s: %s", fault, line.at);
        free(exact);
        text_free(&line);
    }
    field_set_free(&set);
}

static void assert_picks(const char *line, const char *wanted) {
    FieldSet set;
    FieldValue values[MAX_FIELDS];
    Text scratch = {0};
    const bool is_picked = fields_pick(oracle_fields(&set), slice_of(line), values);
    char *text = is_picked ? slice_copy(field_text(&set, values, 0, &scratch)) : string_copy("refused");
    assert_string_equal(text, wanted);
    free(text);
    text_free(&scratch);
    field_set_free(&set);
}

static void the_picker_takes_what_loggers_write(void **state) {
    (void)state;
    assert_picks("{\"a\":\"first\",\"a\":\"last\"}", "last");
    assert_picks("{\"a\":\"exact\",\"A\":\"not\"}", "exact");
    assert_picks("{\"a\":\"x\\udc80y\\u0000z\"}", "x\uFFFDyz");
    assert_picks("{\"a\":\"raw\ttab\",\"b\":-Infinity}", "raw\ttab");
    assert_picks("{\"a\":1},;", "1");
    assert_picks("{\"a\":1} x", "refused");
}

static void deep_nesting_is_refused(void **state) {
    (void)state;
    Text line = {0};
    for (int i = 0; i < 100000; i++)
        text_add(&line, "{\"a\":[");
    assert_picks(line.at, "refused");
    text_free(&line);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_picker_agrees_with_jansson),
        cmocka_unit_test(the_picker_takes_what_loggers_write),
        cmocka_unit_test(deep_nesting_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
