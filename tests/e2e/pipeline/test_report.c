#include "tests/e2e/pipeline/rare_model.h"
#include "tests/e2e/pipeline/small_campaign.h"
#include "tests/support/daemon.h"
#include "tests/support/process.h"
#include "tests/support/scratch.h"
#include "tests/support/testing.h"

#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#define REPORT(...) ARGV("probcov", "report", __VA_ARGS__)

static double reported_number(const char *const *argv, const char *path) {
    json_t *report = json_output(argv);
    const double number = number_at(report, path);
    json_decref(report);
    return number;
}

static void it_reads_sources_or_logs_and_writes_no_state(void **state) {
    (void)state;
    write_small_campaign("", "goals: {six: states >= 6}");
    log_small_test("t1", "aba", "pass");
    log_small_test("t2", "abc", NULL);
    json_t *report = json_output(REPORT("-c", "probcov.yaml", "--json"));
    assert_near(number_at(report, "goals.0.probability"), 0.775, 1e-12);
    assert_near(number_at(report, "tests.finished"), 2, 0);
    assert_true(json_is_true(json_at(report, "complete")));
    assert_int_not_equal(access("state", F_OK), 0);
    json_decref(report);
    assert_near(reported_number(REPORT("-c", "probcov.yaml", "--json", "--only-passed"), "tests.uncounted"),
                1, 0);
    write_file("suite.txt", "a b a\n");
    Outcome piped = process_run(REPORT("-m", "model.yaml", "--goal", "<2>", "--json", "-"), "suite.txt");
    assert_contains(text_string(&piped.out), "0.725");
    outcome_free(&piped);
}

static void input_that_cannot_be_read_is_an_error(void **state) {
    (void)state;
    write_small_campaign("", "");
    write_file("good.txt", "a b\n");
    write_bytes("packed.xz", (Slice){"\xfd"
                                     "7zXZ\0\0\0\0\0\0\0",
                                     12});
    assert_command_says(REPORT("-m", "model.yaml"), 2, "nothing to read");
    assert_command_says(REPORT("-m", "model.yaml", "good.txt", "absent.txt"), 2, "absent.txt");
    assert_command_says(REPORT("-m", "model.yaml", "good.txt", "packed.xz"), 2, "xz");
    assert_command_says(REPORT("-m", "model.yaml", "--state", "."), 2, "no campaign is stored");
    assert_command_says(REPORT("-m", "model.yaml", "--state", ".", "good.txt"), 2, "--state");
    assert_command_says(REPORT("-m", "model.yaml", "--campaign", "1", "good.txt"), 2, "--state");
    assert_command_says(REPORT("-c", "probcov.yaml"), 0, "logs/*.log*");
    assert_command_says(REPORT("-c", "probcov.yaml", "--gate"), 2, "incomplete");
    json_decref(json_output(ARGV("probcov", "suggest", "-m", "model.yaml", "--json")));
}

/* A whole member, and then bytes that are none. */
static void log_damage(void) {
    write_file("logs/broken.log", "BEGIN t\nSTEP t a\nEND t pass\n");
    process_check(ARGV("gzip", "logs/broken.log"));
    append_file("logs/broken.log.gz",
                "\x1f\x8b\x08\x01\x01\x01\x01\x01\x01\x03\xff\xff\xff\xff\xff\xff\xff\xff");
}

static void the_gate_tells_failure_from_incomplete_input(void **state) {
    (void)state;
    write_small_campaign("", "");
    log_small_test("t1", "aba", "pass");
    process_check(REPORT("-c", "probcov.yaml", "--gate", "--goal", "<0>"));
    assert_command_says(REPORT("-c", "probcov.yaml", "--gate", "--goal", "<2>"), 1, "<2>");
    log_damage();
    assert_command_says(REPORT("-c", "probcov.yaml"), 0, "warning: logs/broken.log");
    assert_command_says(REPORT("-c", "probcov.yaml", "--gate"), 2, "incomplete");
    log_small_test("stray", "c", "pass");
    assert_command_says(REPORT("-c", "probcov.yaml", "--gate"), 1, "stray");
}

static void a_long_read_shows_progress_on_a_terminal(void **state) {
    (void)state;
    write_small_campaign("", "");
    const int terminal = posix_openpt(O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
    require(terminal >= 0 && grantpt(terminal) == 0 && unlockpt(terminal) == 0 && mkfifo("pipe", 0600) == 0);
    const int pipe = open("pipe", O_RDWR | O_CLOEXEC);
    const pid_t report = process_start(REPORT("-m", "model.yaml", "-"), "pipe", "out", ptsname(terminal));
    Text lines = {0};
    text_printf(&lines, "a b a\n#%30000s\n", "");
    char shown[256] = {0};
    for (int tries = 0; tries < 3000 && read(terminal, shown, sizeof shown - 1) <= 0; tries++) {
        require(write(pipe, lines.at, lines.size) == (ssize_t)lines.size);
        sleep_ms(10);
    }
    assert_contains(shown, "reading");
    text_free(&lines);
    close(pipe);
    assert_int_equal(process_wait(report), 0);
    close(terminal);
}

/* Leaves the store as the daemon's end does. */
static void store_logs_as(const char *directory, int signal_number) {
    const pid_t daemon = start_small_campaign();
    json_decref(ask_small_campaign("sync"));
    process_stop(daemon, signal_number);
    require(rename("state", directory) == 0);
    process_check(ARGV("rm", "-r", "logs"));
}

static void stores_of_several_hosts_merge(void **state) {
    (void)state;
    write_small_campaign("", "");
    log_small_test("t1", "aba", NULL);
    store_logs_as("east", SIGTERM);
    log_small_test("t1", "abcx", NULL);
    store_logs_as("we st?%41#", SIGKILL);
    json_t *report = json_output(REPORT("-m", "model.yaml", "--goal", "states >= 6", "--json", "--state",
                                        "east", "--state", "we st?%41#"));
    assert_near(number_at(report, "goals.0.probability"), 0.775, 1e-12);
    assert_near(number_at(report, "tests.running"), 2, 0);
    assert_string_equal(string_at(report, "divergences.0.log"), "we st?%41#:logs/run.log");
    assert_near(number_at(report, "divergences.0.line"), 5, 0);
    json_decref(report);
    process_check(ARGV("cp", "-r", "east", "copy"));
    assert_command_says(REPORT("-m", "model.yaml", "--state", "east", "--state", "./east/"), 2, "same store");
    assert_command_says(REPORT("-m", "model.yaml", "--state", "east", "--state", "copy"), 2, "count twice");
    assert_command_says(REPORT("-m", "model.yaml", "--state", "east", "--campaign", "2"), 2,
                        "the latest is 1");
}

static void a_store_remembers_problems_and_what_counts(void **state) {
    (void)state;
    write_small_campaign("only_passed: true", "");
    log_small_test("t1", "abc", "fail");
    log_damage();
    store_logs_as("kept", SIGTERM);
    assert_command_says(REPORT("-m", "model.yaml", "--state", "kept", "--gate"), 2, "logs/broken.log");
    assert_near(reported_number(REPORT("-m", "model.yaml", "--state", "kept", "--json"), "tests.uncounted"),
                1, 0);
    write_small_campaign("", "");
    assert_near(reported_number(REPORT("-c", "probcov.yaml", "--state", "kept", "--json"), "events"), 4, 0);
}

/* Root may write anywhere, unless it gives up that right. */
static double events_read_without_writing(void) {
    process_check(ARGV("chmod", "-R", "a-w", "kept"));
    const char *const *argv = ARGV("setpriv", "--bounding-set=-dac_override", getenv("PROBCOV"), "report",
                                   "-m", "model.yaml", "--json", "--state", "kept");
    const double events = reported_number(geteuid() == 0 ? argv : argv + 2, "events");
    process_check(ARGV("chmod", "-R", "u+w", "kept"));
    return events;
}

static void a_read_only_store_is_read_whole(void **state) {
    (void)state;
    write_small_campaign("", "");
    for (int is_killed = 0; is_killed < 2; is_killed++) {
        log_small_test("t1", "aba", "pass");
        store_logs_as("kept", is_killed ? SIGKILL : SIGTERM);
        assert_near(events_read_without_writing(), 3, 0);
        require(unlink("kept/campaign-1.sqlite-shm") == 0);
        require(is_killed || unlink("kept/campaign-1.sqlite-wal") == 0);
        assert_near(events_read_without_writing(), 3, 0);
        assert_int_not_equal(access("kept/campaign-1.sqlite-shm", F_OK), 0);
        process_check(ARGV("rm", "-r", "kept"));
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        scratch_test(it_reads_sources_or_logs_and_writes_no_state),
        scratch_test(input_that_cannot_be_read_is_an_error),
        scratch_test(the_gate_tells_failure_from_incomplete_input),
        scratch_test(a_long_read_shows_progress_on_a_terminal),
        scratch_test(stores_of_several_hosts_merge),
        scratch_test(a_store_remembers_problems_and_what_counts),
        scratch_test(a_read_only_store_is_read_whole),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
