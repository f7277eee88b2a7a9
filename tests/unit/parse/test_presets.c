#include "tests/support/testing.h"
#include "tests/unit/parse/parsing.h"

#define PRESET(name) (&(GrammarSpec){.preset = (name)})

static void markers_stand_anywhere_in_a_line(void **state) {
    (void)state;
    assert_parsed(PRESET("cmocka"),
                  "probcov: before\n"
                  "[ RUN      ] t\n"
                  "12:00 INFO probcov: a (took 3 ms)\n"
                  "ProbCov:b\n"
                  "level=info msg=\"probcov: c\"\n"
                  "probcov: \"two words\"\n"
                  "probcov: dprobcov: e probcov: f\n"
                  "probcov:\n",
                  "t(a b c 'two words' d e f)...");
}

static void users_rules_add_to_a_preset(void **state) {
    (void)state;
    const GrammarSpec spec = {.preset = "ctest", SPEC_RULES({.match = "^retry", .action = "again"})};
    assert_parsed(&spec, "Start 1: retry\nStart 2: b\n1: retrying\n1: retry probcov: a\n2: no retry\n",
                  "retry(again a)... b()...");
}

static void cmocka_summaries_end_nothing(void **state) {
    (void)state;
    assert_parsed(PRESET("cmocka"),
                  "[==========] tests: Running 4 test(s).\n"
                  "[ RUN      ] fails\n"
                  "probcov: a\n"
                  "[  ERROR   ] --- \"probcov: x\" != \"y\"\n"
                  "[   LINE   ] --- t.c:9: error: Failure!\n"
                  "[  FAILED  ] fails\n"
                  "[ RUN      ] crashes\n"
                  "probcov: b\n"
                  "[ RUN      ] has spaces\n"
                  "probcov: c[       OK ] has spaces\n"
                  "[ RUN      ] skips\n"
                  "[  SKIPPED ] skips\n"
                  "[  FAILED  ] 1 test(s), listed below:\n"
                  "[  FAILED  ] fails\n",
                  "fails(a)fail crashes(b) has spaces(c)pass skips()skip");
}

static void gtest_results_have_times_and_parameters(void **state) {
    (void)state;
    assert_parsed(PRESET("gtest"),
                  "[ RUN      ] Link.Sends\n"
                  "probcov: a\n"
                  "[       OK ] Link.Sends (3 ms)\n"
                  "[ RUN      ] All/Link.Drops/0\n"
                  "probcov: b\n"
                  "[  FAILED  ] All/Link.Drops/0, where GetParam() = 4 (0 ms)\n"
                  "[  PASSED  ] 1 test.\n"
                  "[  FAILED  ] All/Link.Drops/0, where GetParam() = 4\n",
                  "Link.Sends(a)pass All/Link.Drops/0(b)fail");
}

static void ctest_numbers_tell_parallel_tests_apart(void **state) {
    (void)state;
    assert_parsed(PRESET("ctest"),
                  "test 1\n"
                  "    Start  1: first\n"
                  "1: Test command: /bin/echo \"probcov: a\"\n"
                  "    Start 12: second\n"
                  "12: probcov: x\n"
                  "1: probcov: a\n"
                  "1/3 Test  #1: first ............................***Failed    0.01 sec\n"
                  "probcov: a\n"
                  "12: probcov: y\n"
                  "2/3 Test #12: second ...........................   Passed    0.02 sec\n"
                  "    Start  3: third\n"
                  "3/3 Test  #3: third ............................***Not Run (Disabled)   0.00 sec\n"
                  "	  1 - first (Failed)\n",
                  "first(a)fail second(x y)pass third()skip");
}

static void pytest_output_shares_lines(void **state) {
    (void)state;
    assert_parsed(PRESET("pytest"),
                  "=========================== test session starts ===========================\n"
                  "t.py::test_a probcov: a\n"
                  "the check PASSED\n"
                  "probcov: NOT_FAILED\n"
                  "ERROR probcov: b\n"
                  "PASSED\n"
                  "t.py::Suite::test_b[[x] y] probcov: cFAILED\n"
                  "t.py::test_c SKIPPED (no network)                                    [ 75%]\n"
                  "t.py::test_d probcov: d\n"
                  "PASSEDprobcov: close\n"
                  "probcov: closed\n"
                  "\n"
                  "================================ FAILURES =================================\n"
                  "    print(\"probcov: c\")\n"
                  "============================ warnings summary =============================\n"
                  "t.py::test_a\n"
                  "================= 1 failed, 2 passed, 1 skipped in 0.03s ==================\n"
                  "=========================== test session starts ===========================\n"
                  "t.py::test_a probcov: again\n",
                  "t.py::test_a(a NOT_FAILED b)pass t.py::Suite::test_b[[x] y](c)fail t.py::test_c()skip "
                  "t.py::test_d(d "
                  "close closed)pass t.py::test_a(again)...");
}

static void pytest_paths_may_hold_spaces(void **state) {
    (void)state;
    assert_parsed(PRESET("pytest"),
                  "t.py::test_a probcov: a\nrunning t.py::test_a\nsee t.py::test_b too\nPASSED\n"
                  "link tests/t.py::test_b probcov: b\nFAILED\n"
                  "link tests/t.py::test_c \nprobcov: c\nPASSED\n== 3 passed in 0.01s ==\n",
                  "t.py::test_a(a)pass link tests/t.py::test_b(b)fail link tests/t.py::test_c(c)pass");
}

static void pytest_says_when_output_is_hidden(void **state) {
    (void)state;
    assert_parse_problem(PRESET("pytest"), "t.py::test_a \n[gw1] [ 50%] PASSED t.py::test_a \n",
                         "t.py::test_a()...", "use the preset pytest-reportlog");
    assert_parse_problem(
        PRESET("pytest"),
        "t.py::test_a FAILED [100%]\n== FAILURES ==\n-- Captured stdout call --\nprobcov: a\n",
        "t.py::test_a()fail", "does not count; run pytest with -v -s");
    Parsing *parsing = parsing_check(
        PRESET("pytest"), "t.py::test_a PASSED   [100%]\n== 1 passed in 0.01s ==\n", "t.py::test_a()pass");
    assert_contains(parsing->status.hint, "no test has logged a name; run pytest with -v -s");
    parsing_free(parsing);
}

static void reportlog_phases_count_once(void **state) {
    (void)state;
    assert_parsed(
        PRESET("pytest-reportlog"),
        "{\"pytest_version\": \"8.0.0\", \"$report_type\": \"SessionStart\"}\n"
        "{\"nodeid\": \"\", \"outcome\": \"passed\", \"sections\": [[\"Captured stdout\", \"probcov: x\"]]}\n"
        "{\"nodeid\": \"a\", \"when\": \"setup\", \"outcome\": \"passed\", \"sections\": [[\"stdout setup\", "
        "\"probcov: s\"]]}\n"
        "{\"nodeid\": \"b\", \"when\": \"setup\", \"outcome\": \"skipped\", \"sections\": []}\n"
        "{\"nodeid\": \"a\", \"when\": \"call\", \"outcome\": \"failed\", \"longrepr\": \"print('probcov: "
        "x')\", \"sections\": [[\"stdout setup\", \"probcov: s\"], [\"stdout call\", \"probcov: a\\nprobcov: "
        "b\\n\"], [\"log call\", \"probcov: c\"]]}\n"
        "{\"nodeid\": \"b\", \"when\": \"teardown\", \"outcome\": \"passed\", \"sections\": []}\n"
        "{\"nodeid\": \"a\", \"when\": \"teardown\", \"outcome\": \"passed\", \"sections\": [[\"stdout "
        "setup\", \"probcov: s\"], [\"stdout call\", \"probcov: a\\nprobcov: b\\n\"], [\"stdout teardown\", "
        "\"probcov: t\\n\"]]}\n"
        "{\"nodeid\": \"c\", \"when\": \"setup\", \"outcome\": \"passed\", \"sections\": []}\n"
        "{\"nodeid\": \"c\", \"when\": \"call\", \"outcome\": \"passed\", \"sections\": []}\n"
        "{\"nodeid\": \"c\", \"when\": \"teardown\", \"outcome\": \"failed\", \"sections\": []}\n"
        "{\"nodeid\": \"d\", \"when\": \"setup\", \"outcome\": \"passed\"}\n"
        "{\"nodeid\": \"d\", \"when\": \"call\", \"outcome\": \"passed\"}\n"
        "{\"nodeid\": \"d\", \"when\": \"teardown\", \"outcome\": \"passed\"}\n",
        "a(s a b c t)fail b()skip c()fail d()pass");
}

static void go_output_comes_in_pieces(void **state) {
    (void)state;
    const GrammarSpec spec = {.preset = "go-test-json", SPEC_RULES({.match = "Retry", .action = "retry"})};
    assert_parsed(
        &spec,
        "# example/broken: a compiler's complaint\n"
        "{\"Action\":\"run\",\"Package\":\"p\",\"Test\":\"TestRetry\"}\n"
        "{\"Action\":\"output\",\"Package\":\"p\",\"Test\":\"TestRetry\",\"Output\":\"=== RUN   "
        "TestRetry\\n\"}\n"
        "{\"Action\":\"run\",\"Package\":\"q\",\"Test\":\"TestRetry\"}\n"
        "{\"Action\":\"output\",\"Package\":\"p\",\"Test\":\"TestRetry\",\"Output\":\"    p_test.go:9: "
        "prob\"}\n"
        "{\"Action\":\"output\",\"Package\":\"q\",\"Test\":\"TestRetry\",\"Output\":\"probcov: x\\nprobcov: "
        "y\"}\n"
        "{\"Action\":\"output\",\"Package\":\"p\",\"Test\":\"TestRetry\",\"Output\":\"cov: se\"}\n"
        "{\"Action\":\"output\",\"Package\":\"p\",\"Test\":\"TestRetry\",\"Output\":\"nd\\nRetry\\n\"}\n"
        "{\"Action\":\"output\",\"Package\":\"p\",\"Output\":\"probcov: package\\n\"}\n"
        "{\"Action\":\"fail\",\"Package\":\"q\",\"Test\":\"TestRetry\"}\n"
        "{\"Action\":\"pass\",\"Package\":\"p\",\"Test\":\"TestRetry\"}\n"
        "{\"Action\":\"pass\",\"Package\":\"p\"}\n",
        "p.TestRetry(send retry)pass q.TestRetry(x y)fail");
}

static void tap_names_a_test_at_its_end(void **state) {
    (void)state;
    assert_parsed(PRESET("tap"),
                  "TAP version 14\n"
                  "1..5\n"
                  "# Subtest: first\n"
                  "    # probcov: a\n"
                  "    ok 1 - inner\n"
                  "    # probcov: b\n"
                  "    1..1\n"
                  "ok 1 - first\n"
                  "# probcov: c\n"
                  "not ok 2 - issue \\#4\n"
                  "  ---\n"
                  "  output: \"probcov: c\"\n"
                  "  ...\n"
                  "ok 3 third # SKIP no network\n"
                  "# probcov: d\n"
                  "not ok 4 - later # TODO\n"
                  "okay\n"
                  "ok 5\n"
                  "ok\n",
                  "first(a b)pass issue \\#4(c)fail third()skip later(d)skip log:18()pass");
}

static void robot_arguments_are_not_messages(void **state) {
    (void)state;
    assert_parsed(
        PRESET("robot"),
        "20300102 03:04:05.000 - INFO - + START SUITE: Link [ ]\n"
        "20300102 03:04:05.001 - INFO - +- START TEST: Sends Twice [ ]\n"
        "20300102 03:04:05.002 - INFO - +-- START KW: BuiltIn.Log [ probcov: a ]\n"
        "20300102 03:04:05.003 - INFO - probcov: a\n"
        "20300102 03:04:05.004 - INFO - +-- END KW: BuiltIn.Log (1)\n"
        "20300102 03:04:05.005 - INFO - +- END TEST: Sends Twice (4)\n"
        "2030-01-02 03:04:05.006000 - INFO - +- START TEST: Drops\n"
        "2030-01-02 03:04:05.007000 - INFO - ${text} = probcov: b\n"
        "2030-01-02 03:04:05.008000 - INFO - +-- START KEYWORD: BuiltIn.Log [ probcov: b | DEBUG ]\n"
        "2030-01-02 03:04:05.009000 - DEBUG - probcov: b\n"
        "2030-01-02 03:04:05.010000 - INFO - +- END TEST: Drops (0.004 s)\n",
        "Sends Twice(a) Drops(b)");
}

static void graphwalker_logs_are_one_test(void **state) {
    (void)state;
    assert_parsed(PRESET("graphwalker"),
                  "{\"currentElementName\":\"e_Login\"}\n"
                  "{\"currentElementName\":\"\"}\n"
                  "{}\n"
                  "{\"modelName\":\"Login\",\"data\":[{\"currentElementID\":\"no\"}],\"currentElementID\":"
                  "\"n1\",\"currentElementName\":\"v_Home\"}\n"
                  "{\"CurrentElementName\":\"v_Old\"}\n"
                  "12:00:00.000 [main] DEBUG org.graphwalker.core.machine.ExecutionContext - Execute method: "
                  "'v_Home' in model: 'Login'\n"
                  "{\"totalNumberOfEdges\":9}\n",
                  "log:1(e_Login (unnamed) (unnamed) n1 v_Old v_Home)...");
}

static void altwalker_steps_have_two_lines(void **state) {
    (void)state;
    assert_parsed(PRESET("altwalker"),
                  "Running:\n"
                  "[2030-01-02 03:04:05.000001] setUpRun - RUNNING...\n"
                  "[2030-01-02 03:04:05.000002] Login.setUpModel - RUNNING...\n"
                  "[2030-01-02 03:04:05.000003] Login.e_Start - RUNNING...\n"
                  "[2030-01-02 03:04:05.000004] Login.e_Start - PASSED\n"
                  "[2030-01-02 03:04:05.000005] Login.v_Home - RUNNING...\n"
                  "[2030-01-02 03:04:05.000006] Login.v_Home - PASSED\n"
                  "Status:  PASSED \n"
                  "Running:\n"
                  "[2030-01-02 03:04:06.000001] Login.e_Start Running\n"
                  "[2030-01-02 03:04:06.000002] Login.e_Start Status: FAILED\n"
                  "[2030-01-02 03:04:06.000003] Login.tearDownModel Running\n"
                  "Status: FAIL\n",
                  "log:4(e_Start v_Home)pass log:10(e_Start)fail");
}

static void the_wrong_preset_says_so(void **state) {
    (void)state;
    static const char *const NAMES[] = {"cmocka",       "GTest", "ctest", "pytest",      "pytest_reportlog",
                                        "go-test-json", "tap",   "robot", "graphwalker", "altwalker"};
    for (size_t i = 0; i < COUNT_OF(NAMES); i++)
        assert_parse_problem(PRESET(NAMES[i]), "All is well\n", "", "line 1 is 'All is well'");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(markers_stand_anywhere_in_a_line),
        cmocka_unit_test(users_rules_add_to_a_preset),
        cmocka_unit_test(cmocka_summaries_end_nothing),
        cmocka_unit_test(gtest_results_have_times_and_parameters),
        cmocka_unit_test(ctest_numbers_tell_parallel_tests_apart),
        cmocka_unit_test(pytest_output_shares_lines),
        cmocka_unit_test(pytest_says_when_output_is_hidden),
        cmocka_unit_test(pytest_paths_may_hold_spaces),
        cmocka_unit_test(reportlog_phases_count_once),
        cmocka_unit_test(go_output_comes_in_pieces),
        cmocka_unit_test(tap_names_a_test_at_its_end),
        cmocka_unit_test(robot_arguments_are_not_messages),
        cmocka_unit_test(graphwalker_logs_are_one_test),
        cmocka_unit_test(altwalker_steps_have_two_lines),
        cmocka_unit_test(the_wrong_preset_says_so),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
