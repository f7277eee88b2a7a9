#include "core/base/error.h"
#include "core/base/random.h"
#include "core/base/spelling.h"
#include "core/base/unicode.h"
#include "tests/support/testing.h"

static void id_map_agrees_with_an_array(void **state) {
    (void)state;
    enum { KEYS = 300 };
    Random random = {test_seed(1)};
    uint32_t wanted[KEYS];
    memset(wanted, 0xff, sizeof wanted);
    IdMap map = {0};
    for (uint32_t round = 0; round < 20000; round++) {
        const uint32_t key = random_below(&random, KEYS);
        wanted[key] = random_below(&random, 2) ? round : NO_ID;
        if (wanted[key] == NO_ID)
            id_map_remove(&map, key);
        else
            id_map_put(&map, key, round);
        const uint32_t probe = random_below(&random, KEYS);
        assert_int_equal(id_map_get(&map, probe), wanted[probe]);
    }
    id_map_free(&map);
}

static void names_keep_their_ids_as_the_set_grows(void **state) {
    (void)state;
    Names names = {0};
    assert_int_equal(names_find(&names, slice_of("")), NO_ID);
    for (uint32_t i = 0; i < 2000; i++) {
        char *name = string_printf("%.*s%u", (int)(i % 1000 % 13), "a-longer-name", i % 1000);
        assert_int_equal(names_add(&names, slice_of(name)), i % 1000);
        assert_string_equal(names_string(&names, i % 1000), name);
        free(name);
    }
    names_clear(&names);
    assert_int_equal(names_add(&names, slice_of("a1")), 0);
    assert_int_equal(names_find(&names, slice_of("0")), NO_ID);
    names_free(&names);
}

static void typing_slips_find_their_name(void **state) {
    (void)state;
    static const char *const KEYS[] = {"states", "initial", "state_dir", "b"};
    assert_string_equal(nearest_string(slice_of("intial"), KEYS, 4), "initial");
    assert_string_equal(nearest_string(slice_of("State-Dir"), KEYS, 4), "state_dir");
    assert_string_equal(nearest_string(slice_of("staets"), KEYS, 4), "states");
    assert_null(nearest_string(slice_of("colour"), KEYS, 4));
    assert_null(nearest_string(slice_of("x"), KEYS, 4));
}

static void hostile_bytes_are_spelled_out(void **state) {
    (void)state;
    Text text = {0};
    utf8_add_printable(&text, slice_of("é\x1b[2J\xff\xed\xa0\x80\xc2\x9b"));
    assert_string_equal(text.at, "é\\x1b[2J\\xff\\xed\\xa0\\x80\\u009b");
    text_truncate(&text, 0);
    utf8_add_valid(&text, (Slice){"a\t\0\xc0\x80", 5});
    assert_string_equal(text.at, "a\t\\x00\\xc0\\x80");
    text_free(&text);
}

static void other_encodings_become_utf8(void **state) {
    (void)state;
    size_t mark = 0;
    assert_int_equal(encoding_detect((Slice){"\xff\xfe"
                                             "a\0",
                                             4},
                                     &mark),
                     ENCODING_UTF16_LE);
    assert_int_equal(mark, 2);
    assert_int_equal(encoding_detect((Slice){"\0a\0b", 4}, &mark), ENCODING_UTF16_BE);
    assert_int_equal(mark, 0);
    Text text = {0};
    assert_int_equal(utf8_add_wide(&text, (Slice){"\xe9\0\x3d\xd8\0\xde\x3d\xd8", 8}, ENCODING_UTF16_LE), 6);
    utf8_add_legacy(&text, slice_of("\x80\xe9"));
    utf8_add_folded(&text, slice_of("ÉZŁЖ"));
    assert_string_equal(text.at, "é😀€éézłж");
    text_free(&text);
}

static void errors_gain_context_and_stay_whole_characters(void **state) {
    (void)state;
    Error error;
    error_set(&error, "cause");
    error_locate(&error, (Place){"m.yaml", 3, 7});
    assert_string_equal(error.message, "m.yaml:3:7: cause");
    for (int i = 0; i < ERROR_SIZE; i++)
        error_wrap(&error, "€€€");
    assert_int_equal(utf8_valid_size(slice_of(error.message)), strlen(error.message));
    assert_contains(error.message, "...");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(id_map_agrees_with_an_array),
        cmocka_unit_test(names_keep_their_ids_as_the_set_grows),
        cmocka_unit_test(typing_slips_find_their_name),
        cmocka_unit_test(hostile_bytes_are_spelled_out),
        cmocka_unit_test(other_encodings_become_utf8),
        cmocka_unit_test(errors_gain_context_and_stay_whole_characters),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
