/* Whatever befalls the logs and the daemon, it ends with the numbers of the clean text. PROBCOV_KILLS sets
 * how often it is killed. */
#include "core/base/memory.h"
#include "tests/e2e/pipeline/rare_model.h"
#include "tests/e2e/pipeline/unruly_writer.h"
#include "tests/support/daemon.h"
#include "tests/support/process.h"
#include "tests/support/scratch.h"
#include "tests/support/testing.h"

#include <signal.h>
#include <unistd.h>

enum { USUAL_KILLS = 30, KILLS_IN_A_ROUND = 10 };

static const Packing PACKINGS[] = {PACKING_PLAIN, PACKING_PLAIN, PACKING_GZIP, PACKING_ZSTD};

typedef struct {
    Random random;
    UnrulyWriter *writers[COUNT_OF(PACKINGS)];
} Round;

static void write_config(const char *path, const char *logs, bool only_passed) {
    char *config =
        string_printf("model: model.yaml\ncriteria: [states, transitions, words3]\n"
                      "goals: {twins: '<t1> ; <t2>'}\nsources:\n  - path: %s\n    only_passed: %s\n%s",
                      logs, only_passed ? "true" : "false", STEP_RULES);
    write_file(path, config);
    free(config);
}

static void write_a_while(Round *round, uint32_t most_acts) {
    Random *random = &round->random;
    for (uint32_t left = random_below(random, most_acts); left > 0; left--) {
        unruly_writer_act(round->writers[random_below(random, COUNT_OF(PACKINGS))]);
        if (random_below(random, 6) == 0)
            sleep_ms(random_below(random, 12));
    }
}

/* Some lives end before the daemon is up. */
static void live_and_be_killed(Round *round) {
    const uint32_t dice = random_below(&round->random, 8);
    const pid_t daemon =
        dice < 2 ? process_start(ARGV("probcov", "serve", "-c", "probcov.yaml"), NULL, NULL, "daemon.err")
                 : daemon_start("probcov.yaml", "probcov.sock");
    write_a_while(round, 40);
    if (dice == 2 || dice == 3) {
        json_t *reply = daemon_ask("probcov.sock", dice == 2 ? "sync" : "reload");
        assert_string_equal(string_at(reply, "store.health"), "ok");
        json_decref(reply);
        write_a_while(round, 20);
    }
    assert_int_equal(process_stop(daemon, SIGKILL), 128 + SIGKILL);
    write_a_while(round, 30);
}

static void compare_with_clean_text(void) {
    json_t *clean = json_output(ARGV("probcov", "report", "-c", "clean.yaml", "--json", "--items"));
    assert_true(number_at(clean, "events") > 1000);
    const pid_t daemon = daemon_start("probcov.yaml", "probcov.sock");
    json_t *live = daemon_ask("probcov.sock", "sync");
    assert_same_numbers(live, clean);
    assert_near(number_at(live, "lines.read"), number_at(clean, "lines.read"), 0);
    process_stop(daemon, SIGKILL);
    json_t *stored =
        json_output(ARGV("probcov", "report", "-c", "probcov.yaml", "--state", "state", "--json", "--items"));
    assert_same_numbers(stored, clean);
    json_decref(clean);
    json_decref(live);
    json_decref(stored);
}

/* To a daemon that has never seen x.log, x.log.1 and x.log.2 may as well be the logs of two workers. */
static void introduce_logs(Round *round) {
    for (size_t i = 0; i < COUNT_OF(PACKINGS); i++)
        unruly_writer_log(round->writers[i]);
    const pid_t daemon = daemon_start("probcov.yaml", "probcov.sock");
    json_decref(daemon_ask("probcov.sock", "sync"));
    process_stop(daemon, SIGKILL);
}

static void play_round(uint64_t seed) {
    Round round = {.random = {seed}};
    const bool only_passed = random_below(&round.random, 4) == 0;
    write_rare_model("model.yaml");
    write_config("probcov.yaml", "logs/*.log*", only_passed);
    write_config("clean.yaml", "clean/*.log", only_passed);
    for (size_t i = 0; i < COUNT_OF(PACKINGS); i++)
        round.writers[i] =
            unruly_writer_new((char[]){'w', (char)('a' + i), '\0'}, PACKINGS[i], &round.random);
    introduce_logs(&round);
    for (int kills = 0; kills < KILLS_IN_A_ROUND; kills++)
        live_and_be_killed(&round);
    for (size_t i = 0; i < COUNT_OF(PACKINGS); i++)
        unruly_writer_finish(round.writers[i]);
    compare_with_clean_text();
    process_check(ARGV("rm", "-r", "logs", "clean", "state"));
}

static void every_event_counts_once(void **state) {
    (void)state;
    const char *asked = getenv("PROBCOV_KILLS");
    const uint64_t kills = asked ? strtoull(asked, NULL, 10) : USUAL_KILLS;
    const uint64_t first_seed = test_seed(1);
    for (uint64_t round = 0; round * KILLS_IN_A_ROUND < kills; round++) {
        print_message("round with seed %llu\n", (unsigned long long)first_seed + round);
        play_round(first_seed + round);
    }
}

/* A round's timing cannot be repeated, so the files of one that failed are worth having. */
static int keep_evidence(void **state) {
    const char *directory = getenv("PROBCOV_KEEP");
    process_kill_all();
    if (directory && access("logs", F_OK) == 0)
        process_wait(process_start(ARGV("cp", "-a", ".", directory), NULL, NULL, NULL));
    return scratch_leave(state);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(every_event_counts_once, scratch_enter, keep_evidence)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
