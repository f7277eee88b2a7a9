#include "config/text_file.h"
#include "config/yaml/quantity.h"
#include "config/yaml/yaml_quote.h"
#include "config/yaml/yaml_tree.h"
#include "core/base/random.h"
#include "core/base/unicode.h"
#include "tests/support/scratch.h"
#include "tests/support/testing.h"
#include "tests/unit/config/model_facts.h"

#include <unistd.h>

static YamlTree *tree_of(Slice bytes, size_t warning_count) {
    StringVec warnings = {0};
    Error error;
    YamlTree *tree = yaml_tree_parse(bytes, "f.yaml", &warnings, &error);
    if (!tree)
        fail_now("%s", error.message);
    assert_int_equal(warnings.count, warning_count);
    strings_free(&warnings);
    return tree;
}

static const char *text_at(const YamlNode *map, const char *key) {
    const YamlNode *node = yaml_get(map, key);
    require(node && node->kind == YAML_SCALAR);
    return node->text;
}

static void assert_refused(Refusal refusal) {
    StringVec warnings = {0};
    Error error;
    if (yaml_tree_parse(slice_of(refusal.text), "f.yaml", &warnings, &error))
        fail_now("accepted:\n%.200s", refusal.text);
    assert_contains(error.message, refusal.place);
    assert_contains(error.message, refusal.says);
    strings_free(&warnings);
}

static void nodes_know_their_places(void **state) {
    (void)state;
    YamlTree *tree = tree_of(slice_of("# note\nné: [a, 'b']\n"), 0);
    const YamlItems items = yaml_items(yaml_get(yaml_tree_root(tree), "né"));
    require(items.count == 2);
    assert_string_equal(items.at[1].place.file, "f.yaml");
    assert_int_equal(items.at[1].place.line, 2);
    assert_int_equal(items.at[1].place.column, 9);
    assert_true(items.at[0].is_plain && !items.at[1].is_plain);
    yaml_tree_free(tree);
}

static void own_keys_win_a_merge_and_then_earlier_ones(void **state) {
    (void)state;
    YamlTree *tree = tree_of(slice_of("one: &one {a: 1, b: 1}\n"
                                      "two: &two {<<: *one, b: 2, c: 2}\n"
                                      "three: {c: 3, <<: [*two, {b: 4, d: 4}], '<<x': 5}\n"),
                             0);
    const YamlNode *three = yaml_get(yaml_tree_root(tree), "three");
    assert_int_equal(three->count, 5);
    assert_string_equal(text_at(three, "a"), "1");
    assert_string_equal(text_at(three, "b"), "2");
    assert_string_equal(text_at(three, "c"), "3");
    assert_string_equal(text_at(three, "d"), "4");
    yaml_tree_free(tree);
}

static void a_comma_inside_a_flow_value_stays_there(void **state) {
    (void)state;
    YamlTree *tree = tree_of(slice_of("{1: 0,5, 2: 0,5,3: x,goal: <a,b,c>, lone, z: 1}"), 0);
    const YamlNode *root = yaml_tree_root(tree);
    assert_int_equal(root->count, 6);
    assert_string_equal(text_at(root, "1"), "0,5");
    assert_string_equal(text_at(root, "2"), "0,5");
    assert_string_equal(text_at(root, "3"), "x");
    assert_string_equal(text_at(root, "goal"), "<a,b,c>");
    assert_true(yaml_is_null(yaml_get(root, "lone")));
    yaml_tree_free(tree);
}

#define BYTES(literal) ((Slice){literal, sizeof(literal) - 1})

static void every_encoding_and_line_end_reads_alike(void **state) {
    (void)state;
    const Slice files[] = {
        BYTES("a: 1\nb: é\n"),
        BYTES("\xef\xbb\xbf"
              "a: 1\r\nb: é\r\n\x1a"),
        BYTES("a: 1\rb: é\xc2\xa0"),
        BYTES("---\na: 1\nb: é\n...\n---\n"),
        BYTES("\xff\xfe"
              "a\0:\0 \0001\0\r\0\n\0b\0:\0 \0\xe9\0"),
        BYTES("\0a\0:\0 \0001\0\n\0b\0:\0 \0\xe9"),
        BYTES("a: 1\nb: \xe9\n"),
    };
    for (size_t i = 0; i < COUNT_OF(files); i++) {
        YamlTree *tree = tree_of(files[i], i == COUNT_OF(files) - 1);
        assert_string_equal(text_at(yaml_tree_root(tree), "b"), "é");
        assert_int_equal(yaml_get(yaml_tree_root(tree), "b")->place.line, i == 3 ? 3 : 2);
        yaml_tree_free(tree);
    }
}

static void faults_have_a_place_and_a_cure(void **state) {
    (void)state;
    static const Refusal REFUSALS[] = {
        {"a: 1\nb: 2\n'a': 3\n", "f.yaml:3:1:", "duplicate key 'a', first given at line 1"},
        {"a: 1\n---\nb: 2\n", "f.yaml:3:1:", "second YAML document"},
        {"a:\n\tb: 1\n", "f.yaml:2:1:", "indent with spaces"},
        {"a:\n\xc2\xa0 b: 1\n", "f.yaml:2:1:", "no-break space"},
        {"a: \"\\d+\"\n", "f.yaml:1:5:", "use '...' for a regex"},
        {"a:\u00a0x\nb: 1\n", "f.yaml:2:2:", "no-break space on the line above"},
        {"```yaml\na: 1\n```\n", "f.yaml:1:1:", "Markdown"},
        {"a: *.log\n", "f.yaml:1:5:", "starts with * in quotes"},
        {"a: {b: >= 5}\n", "f.yaml:1:8:", "| or > in quotes"},
        {"a: 'open\nb: 1\n", "f.yaml:1:4:", "close the quotes"},
        {"a: {b: 1\nc: 2\n", "f.yaml:2:", "starts on line 1; close the {"},
        {"a: 1\nb\nc: 2\n", "f.yaml:2:1:", "space after the colon"},
        {"a:\n    b: 1\n  c: 2\n", "f.yaml:3:3:", "line this up"},
        {"a: !send x\n", "f.yaml:1:4:", "as a tag"},
        {"a: &common 1\nb: *comon\n", "f.yaml:2:4:", "did you mean *common?"},
        {"a: &loop [*loop]\n", "f.yaml:1:11:", "would never end"},
        {"a: {<<: 1}\n", "f.yaml:1:5:", "merges mappings"},
        {"[a]: 1\n", "f.yaml:1:1:", "a key must be a name"},
        {"a: \"\\0\"\n", "f.yaml:1:4:", "NUL"},
        {"a: 1\nb: \x1b[0m\n", "f.yaml:2:4:", "control character 0x1b"},
    };
    for (size_t i = 0; i < COUNT_OF(REFUSALS); i++)
        assert_refused(REFUSALS[i]);
}

static void nesting_is_limited_through_aliases_too(void **state) {
    (void)state;
    Text text = {0};
    for (int i = 0; i < 2 * YAML_DEEPEST_NESTING; i++)
        text_add_char(&text, i < YAML_DEEPEST_NESTING ? '[' : ']');
    yaml_tree_free(tree_of(text_slice(&text), 0));
    text_truncate(&text, 0);
    for (int i = 0; i < 100000; i++)
        text_add_char(&text, '[');
    assert_refused((Refusal){text.at, "f.yaml:1:65:", "limit of 64 levels"});
    text_truncate(&text, 0);
    text_add(&text, "a0: &a0 x\n");
    for (int i = 1; i < 100; i++)
        text_printf(&text, "a%d: &a%d [*a%d]\n", i, i, i - 1);
    assert_refused((Refusal){text.at, "f.yaml:65:", "limit of 64 levels"});
    text_free(&text);
}

static void an_alias_bomb_is_refused(void **state) {
    (void)state;
    Text text = {0};
    text_add(&text, "a0: &a0 x\n");
    for (int i = 1; i < 40; i++)
        text_printf(&text, "a%d: &a%d [*a%d, *a%d, *a%d]\n", i, i, i - 1, i - 1, i - 1);
    assert_refused((Refusal){text.at, "f.yaml:16:", "limit of 20 million values"});
    text_free(&text);
}

static void an_oversized_file_is_refused_unread(void **state) {
    (void)state;
    write_file("big.yaml", "");
    require(truncate("big.yaml", ((off_t)LARGEST_FILE_MB << 20) + 1) == 0);
    StringVec warnings = {0};
    Error error;
    assert_null(yaml_tree_load("big.yaml", &warnings, &error));
    assert_contains(error.message, "big.yaml: the file is larger than the limit of 256 MB");
    assert_null(yaml_tree_load(".", &warnings, &error));
    assert_contains(error.message, "Is a directory");
}

static void numbers_read_as_people_type_them(void **state) {
    (void)state;
    static const char *const QUARTERS[] = {"0.25", ".25",   "0,25",   "25%",   "25 %",
                                           "1/4",  "1 / 4", "2.5e-1", "+25,0%"};
    static const char *const FAULTY[] = {"",      "nan",   "inf",  "0x1p-2", "1/0",
                                         "1e999", "0.2.5", "25%%", ".",      "1/"};
    Error error;
    for (size_t i = 0; i < COUNT_OF(QUARTERS); i++) {
        double value = 0;
        assert_true(number_parse(slice_of(QUARTERS[i]), &value, &error));
        assert_near(value, 0.25, 0);
    }
    for (size_t i = 0; i < COUNT_OF(FAULTY); i++)
        assert_false(number_parse(slice_of(FAULTY[i]), &(double){0}, &error));
}

static void whole_amounts_have_units_and_no_guesses(void **state) {
    (void)state;
    Error error;
    uint64_t value = 0;
    assert_true(count_parse(slice_of("18446744073709551615"), &value, &error) && value == UINT64_MAX);
    assert_true(count_parse(slice_of("25_000"), &value, &error) && value == 25000);
    assert_true(count_parse(slice_of("2.5e6"), &value, &error) && value == 2500000);
    assert_true(milliseconds_parse(slice_of("1,5 m"), &value, &error) && value == 90000);
    assert_true(milliseconds_parse(slice_of("0.1ms"), &value, &error) && value == 1);
    assert_true(bytes_parse(slice_of("64kb"), &value, &error) && value == 65536);
    static const char *const FAULTY[] = {"18446744073709551616", "1,000", "10.000", "-1", "1.5", "", "ten"};
    for (size_t i = 0; i < COUNT_OF(FAULTY); i++)
        assert_false(count_parse(slice_of(FAULTY[i]), &value, &error));
    assert_false(milliseconds_parse(slice_of("1,000ms"), &value, &error));
    assert_false(bytes_parse(slice_of("3 cats"), &value, &error));
}

static void any_name_survives_quoting(void **state) {
    (void)state;
    static const uint32_t LETTERS[] = {'a', '0', '-', '.', ' ', ':', '#',  '\'', '"',  '\\', ',',    '{',
                                       ']', '<', '~', '*', '!', '?', '\n', '\t', 0x85, 0xa0, 0x2028, 0x1f600};
    Random random = {test_seed(1)};
    for (int round = 0; round < 3000; round++) {
        Text name = {0};
        Text quoted = {0};
        for (uint32_t left = 1 + random_below(&random, 4); left > 0; left--)
            utf8_add_code_point(&name, LETTERS[random_below(&random, COUNT_OF(LETTERS))]);
        yaml_add_scalar(&quoted, text_slice(&name));
        char *file = string_printf("%s: {%s: %s}\n", quoted.at, quoted.at, quoted.at);
        YamlTree *tree = tree_of(slice_of(file), 0);
        assert_string_equal(text_at(yaml_get(yaml_tree_root(tree), name.at), name.at), name.at);
        yaml_tree_free(tree);
        free(file);
        text_free(&quoted);
        text_free(&name);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(nodes_know_their_places),
        cmocka_unit_test(own_keys_win_a_merge_and_then_earlier_ones),
        cmocka_unit_test(a_comma_inside_a_flow_value_stays_there),
        cmocka_unit_test(every_encoding_and_line_end_reads_alike),
        cmocka_unit_test(faults_have_a_place_and_a_cure),
        cmocka_unit_test(nesting_is_limited_through_aliases_too),
        cmocka_unit_test(an_alias_bomb_is_refused),
        scratch_test(an_oversized_file_is_refused_unread),
        cmocka_unit_test(numbers_read_as_people_type_them),
        cmocka_unit_test(whole_amounts_have_units_and_no_guesses),
        cmocka_unit_test(any_name_survives_quoting),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
