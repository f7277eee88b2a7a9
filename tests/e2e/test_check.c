#include "tests/support/daemon.h"
#include "tests/support/process.h"
#include "tests/support/scratch.h"
#include "tests/support/testing.h"

static void write_project(void) {
    write_file("link.yaml", "initial: idle\n"
                            "states:\n"
                            "  idle: {send: {busy: 90%, lost: 10%}, quit: gone}\n"
                            "  busy: {ack: idle, reset: idle}\n"
                            "  lost: {reset: idle}\n"
                            "  gone:\n"
                            "  attic: {climb: [idle, attic]}\n"
                            "aliases: {tx: send, done: [ack, reset]}\n"
                            "requirements: {R1: busy, R2: attic}\n"
                            "exclude: {action: quit}\n");
    write_file("probcov.yaml", "model: link.yaml\n"
                               "goals: {most: states >= 70%, back: '<gone,idle>'}\n"
                               "sources: [{path: logs/*.txt, preset: cmocka}]\n");
}

static void the_text_shows_every_finding(void **state) {
    (void)state;
    write_project();
    Outcome outcome = process_run(ARGV("probcov", "check", "-c", "probcov.yaml"), NULL);
    assert_int_equal(outcome.status, 0);
    static const char *const PARTS[] = {
        "link: 5 states, 8 transitions, 5 actions, 2 aliases, 2 requirements\n",
        "  states       4\n  transitions  5\n",
        "Non-deterministic: 2 choices in 2 states\n  idle  send  -> busy (90.0%), lost (10.0%)\n",
        "  busy  done  -> idle (50.0% by ack), idle (50.0% by reset)\n",
        "Unreachable: 1 state, 2 transitions, left out of the totals\n  attic\n",
        "Excluded: 1 transition, left out of the totals\n  idle -quit-> gone\n",
        "Requirements on nothing that counts: R2\n",
        "No way out: gone\n",
        "3 of 4",
        "can never be met",
        "logs/*.txt  preset cmocka",
    };
    for (size_t i = 0; i < sizeof PARTS / sizeof *PARTS; i++)
        assert_contains(outcome.out.at, PARTS[i]);
    assert_contains(outcome.err.at, "warning: probcov.yaml:2:36: goal 'back' can never be met");
    outcome_free(&outcome);
}

static void the_json_has_the_same(void **state) {
    (void)state;
    write_project();
    json_t *check =
        json_output(ARGV("probcov", "check", "-c", "probcov.yaml", "--criteria", "words2", "--json"));
    assert_near(number_at(check, "model.transitions"), 8, 0);
    assert_near(number_at(check, "criteria.states.total"), 4, 0);
    assert_near(number_at(check, "nondeterministic.count"), 2, 0);
    assert_near(number_at(check, "nondeterministic.listed.0.branches.1.probability"), 0.1, 1e-12);
    assert_string_equal(string_at(check, "unreachable.states.listed.0"), "attic");
    assert_string_equal(string_at(check, "excluded.transitions.listed.0.1"), "quit");
    assert_true(json_is_true(json_at(check, "goals.0.attainable")));
    assert_true(json_is_false(json_at(check, "goals.1.attainable")));
    assert_string_equal(string_at(check, "sources.0.preset"), "cmocka");
    assert_contains(string_at(check, "warnings.0"), "can never be met");
    json_decref(check);
}

static void each_source_says_how_many_files_it_matches(void **state) {
    (void)state;
    write_project();
    write_file("logs/a.txt", "");
    write_file("logs/b.txt", "");
    write_file("state/c.txt", "");
    write_file("probcov.yaml", "model: link.yaml\n"
                               "sources: ['**/*.txt', 'logs/{a,a*}.txt', lgos/*.txt, '-']\n");
    json_t *check = json_output(ARGV("probcov", "check", "--json"));
    assert_near(number_at(check, "sources.0.files"), 2, 0);
    assert_near(number_at(check, "sources.1.files"), 1, 0);
    assert_near(number_at(check, "sources.2.files"), 0, 0);
    assert_null(json_object_get(json_at(check, "sources.3"), "files"));
    json_decref(check);
    Outcome outcome = process_run(ARGV("probcov", "check"), NULL);
    assert_int_equal(outcome.status, 0);
    assert_contains(outcome.out.at, "**/*.txt         format auto  2 files\n");
    assert_contains(outcome.out.at, "lgos/*.txt       format auto  no file matches yet, looking from /");
    outcome_free(&outcome);
}

static void it_says_whether_the_conditionings_can_differ(void **state) {
    (void)state;
    write_file("same.yaml", "initial: a\nstates: {a: {x: [b, c]}, b: {}, c: {}}\n");
    write_file("apart.yaml",
               "initial: a\nstates:\n  a: {req: [fast, slow]}\n  fast: {poll: {a: 0.99, bad: 0.01}}\n"
               "  slow: {poll: {a: 0.1, bad: 0.9}}\n  bad: {fail: a}\n");
    json_t *same = json_output(ARGV("probcov", "check", "-m", "same.yaml", "--json"));
    json_t *apart = json_output(ARGV("probcov", "check", "-m", "apart.yaml", "--json"));
    assert_true(json_is_null(json_at(same, "conditionings_differ_at")));
    assert_string_equal(string_at(apart, "conditionings_differ_at.action"), "req");
    json_decref(same);
    json_decref(apart);
}

static void a_large_model_fits_on_a_screen(void **state) {
    (void)state;
    Text yaml = {0};
    text_add(&yaml, "initial: s0\nstates:\n");
    for (int i = 0; i < 1000; i++)
        text_printf(&yaml, "  s%d: {\"go\\e[2J\": [s%d, s%d]}\n", i, (i + 1) % 500, (i + 2) % 500);
    write_file("ring.yaml", yaml.at);
    Outcome outcome = process_run(ARGV("probcov", "check", "-m", "ring.yaml"), NULL);
    assert_int_equal(outcome.status, 0);
    assert_contains(outcome.out.at, "500 choices in 500 states");
    assert_contains(outcome.out.at, "s509 and 490 more");
    assert_true(outcome.out.size < 2000);
    assert_null(strchr(text_string(&outcome.out), '\033'));
    outcome_free(&outcome);
    text_free(&yaml);
}

static void a_fault_is_bad_input(void **state) {
    (void)state;
    write_file("m.yaml", "initial: idle\nstates:\n  idle: {go: idel}\n");
    Outcome outcome = process_run(ARGV("probcov", "check", "-m", "m.yaml"), NULL);
    assert_int_equal(outcome.status, 2);
    assert_int_equal(outcome.out.size, 0);
    assert_string_equal(text_string(&outcome.err),
                        "probcov: error: m.yaml:3:14: state 'idel' is not declared; did you mean 'idle'?\n");
    outcome_free(&outcome);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        scratch_test(the_text_shows_every_finding),
        scratch_test(the_json_has_the_same),
        scratch_test(each_source_says_how_many_files_it_matches),
        scratch_test(it_says_whether_the_conditionings_can_differ),
        scratch_test(a_large_model_fits_on_a_screen),
        scratch_test(a_fault_is_bad_input),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
