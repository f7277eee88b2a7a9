/* A state directory of the first release opens whole, and its campaign goes on. */
#include "daemon/store/database.h"
#include "tests/e2e/pipeline/small_campaign.h"
#include "tests/support/daemon.h"
#include "tests/support/process.h"
#include "tests/support/scratch.h"
#include "tests/support/testing.h"

#include <sys/stat.h>

/* It has three finished tests from a deleted log, one running in a plain log that ends in half a line, and
 * one running in an open gzip stream. */
static void unpack_fixture(void) {
    char *fixture = project_path("tests/e2e/pipeline/format-1/.");
    process_check(ARGV("cp", "-r", "--no-preserve=mode", fixture, "."));
    free(fixture);
    Text script = read_file("campaign-1.sql");
    Database database;
    require(mkdir("state", 0700) == 0 && database_open(&database, "state/campaign-1.sqlite", "mode=rwc") &&
            database_script(&database, text_string(&script)));
    database_close(&database, true);
    text_free(&script);
    write_small_campaign("", "goals: {two: '<2>'}");
}

static void assert_as_stored(json_t *report) {
    assert_near(number_at(report, "events"), 10, 0);
    assert_near(number_at(report, "tests.finished"), 3, 0);
    assert_near(number_at(report, "tests.running"), 2, 0);
    assert_near(number_at(report, "goals.0.probability"), 1 - 0.275 * 0.275 * 0.5 * 0.5, 1e-12);
    assert_string_equal(string_at(report, "divergences.0.log"), "logs/deleted.log");
    assert_near(number_at(report, "divergences.0.line"), 13, 0);
    assert_near(number_at(report, "lines.matched"), 18, 0);
    assert_true(json_is_true(json_at(report, "complete")));
    json_decref(report);
}

static void it_opens_whole_and_goes_on(void **state) {
    (void)state;
    unpack_fixture();
    assert_as_stored(
        json_output(ARGV("probcov", "report", "-c", "probcov.yaml", "--state", "state", "--json")));
    const pid_t daemon = start_small_campaign();
    assert_as_stored(ask_small_campaign("sync"));
    Text rest = read_file("rest-of-open.bin");
    append_bytes("logs/open.log.gz", text_slice(&rest));
    text_free(&rest);
    append_file("logs/run.log", "3 c\nEND t3 pass\n");
    assert_near(asked_number("sync", "events"), 11, 0);
    assert_near(asked_number("status", "tests.finished"), 5, 0);
    assert_near(asked_number("status", "tests.running"), 0, 0);
    assert_near(asked_number("goal <6>", "probability"), 1, 0);
    write_small_campaign("only_passed: true", "");
    assert_near(asked_number("reload", "tests.uncounted"), 1, 0);
    daemon_stop(daemon);
}

int main(void) {
    const struct CMUnitTest tests[] = {scratch_test(it_opens_whole_and_goes_on)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
