/* Starting, signalling and stopping the daemon, and its socket's file. */
#include "tests/e2e/server/fixture.h"

#include <sys/stat.h>

static unsigned mode_of(const char *path) {
    struct stat status;
    require(lstat(path, &status) == 0 && S_ISSOCK(status.st_mode));
    return status.st_mode & 0777;
}

static void sigterm_and_sigint_stop_it_cleanly(void **state) {
    (void)state;
    static const int SIGNALS[] = {SIGTERM, SIGINT};
    for (size_t i = 0; i < COUNT_OF(SIGNALS); i++) {
        const pid_t daemon = i == 0 ? start_example() : daemon_start("probcov.yaml", SOCKET);
        const int watcher = connect_or_fail();
        socket_send(watcher, "sync\nwatch\n");
        assert_near(next_number(watcher, "tests.finished"), 2, 0);
        assert_int_equal(process_stop(daemon, SIGNALS[i]), 0);
        assert_int_not_equal(access(SOCKET, F_OK), 0);
        wait_for_text("daemon.err", "stopped");
        close(watcher);
    }
}

static void sighup_reloads_and_reports_a_bad_edit(void **state) {
    (void)state;
    const pid_t daemon = start_example();
    append_file("probcov.yaml", "colour: red\n");
    require(kill(daemon, SIGHUP) == 0);
    wait_for_text("daemon.err", "colour");
    const int watcher = connect_or_fail();
    socket_send(watcher, "watch\n");
    assert_near(next_number(watcher, "goals.0.probability"), 0.775, 1e-12);
    write_file("probcov.yaml", "model: model.yaml\ngoals: {rare: <4>}\nsources: [{path: logs/*.traces*}]\n");
    require(kill(daemon, SIGHUP) == 0 && kill(daemon, SIGHUP) == 0);
    while (fabs(next_number(watcher, "goals.0.probability") - 0.05) > 1e-12)
        continue;
    close(watcher);
    daemon_stop(daemon);
}

static void it_warns_where_it_has_nothing_to_read(void **state) {
    (void)state;
    copy_example();
    write_file("probcov.yaml", "model: model.yaml\n");
    const pid_t daemon = daemon_start("probcov.yaml", SOCKET);
    wait_for_text("daemon.err", "no 'sources'");
    daemon_stop(daemon);
}

static void a_second_daemon_is_refused(void **state) {
    (void)state;
    const pid_t daemon = start_example();
    expect_run(ARGV("probcov", "serve", "--state", "other"), 2, "another daemon is already listening");
    assert_int_not_equal(access("other", F_OK), 0);
    expect_run(ARGV("probcov", "serve", "-s", "other.sock"), 2, "state");
    assert_int_not_equal(access("other.sock", F_OK), 0);
    assert_near(ask_number("sync", "events"), 6, 0);
    daemon_stop(daemon);
}

static void a_stale_socket_is_replaced(void **state) {
    (void)state;
    assert_int_equal(process_stop(start_example(), SIGKILL), 128 + SIGKILL);
    expect_run(ARGV("probcov", "status"), 2, "which a stopped one left behind");
    const pid_t daemon = daemon_start("probcov.yaml", SOCKET);
    assert_near(ask_number("sync", "events"), 6, 0);
    daemon_stop(daemon);
}

static void other_files_are_never_removed(void **state) {
    (void)state;
    const pid_t daemon = start_example();
    require(unlink(SOCKET) == 0);
    write_file(SOCKET, "precious");
    daemon_stop(daemon);
    expect_run(ARGV("probcov", "serve"), 2, "is not a socket");
    expect_run(ARGV("probcov", "status"), 2, "is not a socket");
    wait_for_text(SOCKET, "precious");
}

static void the_socket_is_private_unless_the_config_opens_it(void **state) {
    (void)state;
    const mode_t usual = umask(0);
    pid_t daemon = start_example();
    assert_int_equal(mode_of(SOCKET), 0600);
    daemon_stop(daemon);
    umask(077);
    append_file("probcov.yaml", "socket_mode: 0660\n");
    daemon = daemon_start("probcov.yaml", SOCKET);
    assert_int_equal(mode_of(SOCKET), 0660);
    daemon_stop(daemon);
    umask(usual);
}

static void a_long_path_works_and_a_long_name_is_refused(void **state) {
    (void)state;
    copy_example();
    char *path = string_printf("%0150d/deep.sock", 0);
    const pid_t daemon = process_start(ARGV("probcov", "serve", "-s", path), NULL, NULL, "daemon.err");
    wait_for_text("daemon.err", "listening");
    assert_int_equal(mode_of(path), 0600);
    expect_run(ARGV("probcov", "goal", "states >= 6", "-s", path), 0, "77.5%");
    expect_run(ARGV("probcov", "serve", "-s", path, "--state", "other"), 2, "already listening");
    daemon_stop(daemon);
    free(path);
    path = string_printf("%0150d.sock", 0);
    expect_run(ARGV("probcov", "serve", "-s", path), 2, "too long for a socket");
    free(path);
}

static void the_command_lines_places_outlast_a_reload(void **state) {
    (void)state;
    copy_example();
    const pid_t daemon = process_start(ARGV("probcov", "serve", "-s", "run/a.sock", "--state", "lib"), NULL,
                                       NULL, "daemon.err");
    wait_for_text("daemon.err", "listening");
    expect_run(ARGV("probcov", "sync", "-s", "run/a.sock"), 0, "77.5%");
    expect_run(ARGV("probcov", "reload", "-s", "run/a.sock"), 0, "77.5%");
    daemon_stop(daemon);
    assert_int_not_equal(access("state", F_OK), 0);
    expect_run(ARGV("probcov", "report", "--state", "lib"), 0, "77.5%");
}

static void it_runs_with_its_standard_streams_closed(void **state) {
    (void)state;
    copy_example();
    const pid_t daemon =
        process_start(ARGV("sh", "-c", "exec \"$PROBCOV\" serve <&- >&- 2>&-"), NULL, NULL, NULL);
    int connection = -1;
    for (int tries = 0; tries < 10000 && (connection = socket_connect(SOCKET)) < 0; tries++)
        sleep_ms(5);
    socket_send(connection, "sync\n");
    assert_near(next_number(connection, "events"), 6, 0);
    close(connection);
    assert_int_equal(process_stop(daemon, SIGTERM), 0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        scratch_test(sigterm_and_sigint_stop_it_cleanly),
        scratch_test(sighup_reloads_and_reports_a_bad_edit),
        scratch_test(it_warns_where_it_has_nothing_to_read),
        scratch_test(a_second_daemon_is_refused),
        scratch_test(a_stale_socket_is_replaced),
        scratch_test(other_files_are_never_removed),
        scratch_test(the_socket_is_private_unless_the_config_opens_it),
        scratch_test(a_long_path_works_and_a_long_name_is_refused),
        scratch_test(the_command_lines_places_outlast_a_reload),
        scratch_test(it_runs_with_its_standard_streams_closed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
