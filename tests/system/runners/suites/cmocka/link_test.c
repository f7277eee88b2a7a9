#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include <signal.h>

static void sends(void **state) {
    (void)state;
    print_message("probcov: open\nnoise\nprobcov: send\nprobcov: close");
}

static void fails(void **state) {
    (void)state;
    print_message("probcov: open\n");
    assert_string_equal("probcov: send", "something else");
}

static void crashes(void **state) {
    (void)state;
    print_error("probcov: open\nprobcov: send\n");
    (void)raise(SIGSEGV);
}

static void skips(void **state) {
    (void)state;
    skip();
}

static int broken_setup(void **state) {
    (void)state;
    return -1;
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(sends),
        cmocka_unit_test(fails),
        cmocka_unit_test(crashes),
        cmocka_unit_test(skips),
        {.name = "cannot start", .test_func = sends, .setup_func = broken_setup},
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
