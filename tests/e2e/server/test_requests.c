/* Every request, over the real socket. */
#include "tests/e2e/server/fixture.h"

#include <zlib.h>

static void write_flushed(gzFile stream, const char *text) {
    require(gzputs(stream, text) == (int)strlen(text) && gzflush(stream, Z_SYNC_FLUSH) == Z_OK);
}

static void an_open_gzip_stream_gives_the_papers_number(void **state) {
    (void)state;
    copy_example();
    require(unlink(LOG) == 0);
    const pid_t daemon = daemon_start("probcov.yaml", SOCKET);
    gzFile stream = gzopen("logs/live.traces.gz", "wbe");
    require(stream);
    write_flushed(stream, "a b a\n");
    assert_near(ask_number("goal <4,1>", "probability"), 0.05, 1e-12);
    write_flushed(stream, "a b c\n");
    assert_near(ask_number("goal states >= 6", "probability"), 0.775, 1e-12);
    daemon_stop(daemon);
    require(gzclose(stream) == Z_OK);
}

static void status_and_sync_give_the_report(void **state) {
    (void)state;
    const pid_t daemon = start_example();
    json_t *status = daemon_ask(SOCKET, "status --items --json");
    json_t *report = json_output(ARGV("probcov", "report", "--items", "--json"));
    assert_near(number_at(status, "coverage.states.expected"), 5.775, 1e-12);
    assert_int_equal(json_array_size(json_at(status, "coverage.states.items")), 7);
    assert_true(json_equal(json_at(status, "coverage"), json_at(report, "coverage")));
    assert_true(json_equal(json_at(status, "goals"), json_at(report, "goals")));
    json_decref(report);
    json_decref(status);
    append_file(LOG, "a b\n");
    assert_near(ask_number("sync", "tests.finished"), 3, 0);
    assert_near(ask_number("status", "events"), 8, 0);
    daemon_stop(daemon);
}

static void questions_cover_any_criterion_and_goal(void **state) {
    (void)state;
    const pid_t daemon = start_example();
    json_t *reply = daemon_ask(SOCKET, "items states --count 2");
    assert_int_equal(json_array_size(json_at(reply, "items")), 2);
    assert_string_equal(string_at(reply, "items.0.item.0"), "4");
    assert_near(number_at(reply, "items.1.probability"), 0.725, 1e-12);
    json_decref(reply);
    assert_near(ask_number("items words2", "items.0.probability"), 0.05, 1e-12);
    reply = daemon_ask(SOCKET, "distribution states");
    assert_near(number_at(reply, "from"), 5, 0);
    assert_near(number_at(reply, "at_least.1"), 0.775, 1e-12);
    json_decref(reply);
    reply = daemon_ask(SOCKET, "goal 'states >= 6' --confidence 0.75");
    assert_true(json_is_true(json_at(reply, "met")));
    json_decref(reply);
    assert_near(ask_number("goal back-to-start", "probability"), 0.5, 1e-12);
    assert_near(ask_number("explain <4,1>", "probability"), 0.05, 1e-12);
    assert_true(ask_number("suggest --goal <4> ; <1> --count 1", "tests.0.gain") > 0);
    daemon_stop(daemon);
}

static void odd_names_need_no_second_quoting(void **state) {
    (void)state;
    copy_example();
    write_file("probcov.yaml", "model: model.yaml\nsources: [{path: logs/*}]\n");
    write_file("model.yaml", "initial: idle\nstates:\n  idle: {a: {'odd, name': 0.25, \"it's\": 0.75}}\n"
                             "  'odd, name': {b: idle}\n  it's: {b: idle}\n");
    write_file(LOG, "a b\n");
    const pid_t daemon = daemon_start("probcov.yaml", SOCKET);
    assert_near(ask_number("goal <\"odd, name\",idle>", "probability"), 0.25, 1e-12);
    assert_near(ask_number("goal '<\"odd, name\",idle>'", "probability"), 0.25, 1e-12);
    expect_run(ARGV("probcov", "goal", "<\"it's\",idle>", "--json"), 0, "0.75");
    daemon_stop(daemon);
}

static void views_show_divergences_sources_and_metrics(void **state) {
    (void)state;
    const pid_t daemon = start_example();
    append_file(LOG, "third: a c\n");
    const int connection = connect_or_fail();
    socket_send(connection, "sync\ndivergences\nsources\nmetrics\nstatus --format dot\n");
    assert_near(next_number(connection, "tests.diverged"), 1, 0);
    assert_near(next_number(connection, "divergences.0.line"), 3, 0);
    assert_near(next_number(connection, "sources.0.lines.read"), 3, 0);
    json_t *reply = socket_reply(connection);
    assert_contains(string_at(reply, "metrics"), "\nprobcov_goal_probability{");
    json_decref(reply);
    reply = socket_reply(connection);
    assert_contains(string_at(reply, "rendered"), "digraph");
    json_decref(reply);
    close(connection);
    daemon_stop(daemon);
}

static void answers_keep_their_order_after_a_half_close(void **state) {
    (void)state;
    const pid_t daemon = start_example();
    const int connection = connect_or_fail();
    socket_send(connection, "goal <2>\r\nstatus\r\nnonsense\n\ngoal <nowhere>\nitems colours\ngoal <4>");
    require(shutdown(connection, SHUT_WR) == 0);
    assert_near(next_number(connection, "probability"), 0.725, 1e-12);
    assert_near(next_number(connection, "events"), 6, 0);
    expect_error_reply(connection, "unknown request 'nonsense'");
    expect_error_reply(connection, "no command");
    expect_error_reply(connection, "nowhere");
    expect_error_reply(connection, "colours");
    assert_near(next_number(connection, "probability"), 0.05, 1e-12);
    expect_end(connection);
    daemon_stop(daemon);
}

static void watch_reports_each_change(void **state) {
    (void)state;
    const pid_t daemon = start_example();
    const int connection = connect_or_fail();
    socket_send(connection, "watch\n");
    require(shutdown(connection, SHUT_WR) == 0);
    assert_near(next_number(connection, "tests.finished"), 2, 0);
    for (int finished = 3; finished < 6; finished++) {
        append_file(LOG, "a b\n");
        double seen = 0;
        while ((seen = next_number(connection, "tests.finished")) < finished)
            assert_near(seen, finished - 1, 0);
    }
    const int counted = connect_or_fail();
    socket_send(counted, "watch --count 1\n");
    require(shutdown(counted, SHUT_WR) == 0);
    assert_near(next_number(counted, "tests.finished"), 5, 0);
    expect_end(counted);
    daemon_stop(daemon);
    close(connection);
}

static void a_slow_watcher_skips_to_the_latest(void **state) {
    (void)state;
    enum { CHANGES = 30 };
    const pid_t daemon = start_example();
    const int connection = connect_or_fail();
    socket_send(connection, "watch\n");
    assert_near(next_number(connection, "tests.finished"), 2, 0);
    for (int i = 1; i <= CHANGES; i++) {
        append_file(LOG, "a b\n");
        assert_near(ask_number("sync", "tests.finished"), 2 + i, 0);
    }
    int reports = 1;
    while (next_number(connection, "tests.finished") < 2 + CHANGES)
        reports++;
    assert_in_range(reports, 1, CHANGES / 2);
    close(connection);
    daemon_stop(daemon);
}

static void reload_and_reset_answer_with_the_new_report(void **state) {
    (void)state;
    const pid_t daemon = start_example();
    write_file("probcov.yaml", "model: model.yaml\ngoals: {rare: <4>}\nsources: [{path: logs/*.traces*}]\n");
    assert_near(ask_number("reload", "goals.0.probability"), 0.05, 1e-12);
    append_file("probcov.yaml", "colour: red\n");
    const int connection = connect_or_fail();
    socket_send(connection, "reload\nstatus\nreset\nstatus\n");
    expect_error_reply(connection, "colour");
    assert_near(next_number(connection, "goals.0.probability"), 0.05, 1e-12);
    assert_near(next_number(connection, "campaign"), 2, 0);
    assert_near(next_number(connection, "tests.finished"), 0, 0);
    close(connection);
    daemon_stop(daemon);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        scratch_test(an_open_gzip_stream_gives_the_papers_number),
        scratch_test(status_and_sync_give_the_report),
        scratch_test(questions_cover_any_criterion_and_goal),
        scratch_test(odd_names_need_no_second_quoting),
        scratch_test(views_show_divergences_sources_and_metrics),
        scratch_test(answers_keep_their_order_after_a_half_close),
        scratch_test(watch_reports_each_change),
        scratch_test(a_slow_watcher_skips_to_the_latest),
        scratch_test(reload_and_reset_answer_with_the_new_report),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
