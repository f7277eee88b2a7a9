#include "tests/e2e/server/fixture.h"

enum { PATIENCE_MS = 60 * 1000, RETRY_MS = 5 };

void copy_example(void) {
    static const char *const FILES[] = {"probcov.yaml", "model.yaml", LOG};
    for (size_t i = 0; i < COUNT_OF(FILES); i++) {
        char *relative = string_printf("config/examples/ex1/%s", FILES[i]);
        char *path = project_path(relative);
        Text content = read_file(path);
        write_bytes(FILES[i], text_slice(&content));
        text_free(&content);
        free(path);
        free(relative);
    }
}

static pid_t start_synced(void) {
    const pid_t daemon = daemon_start("probcov.yaml", SOCKET);
    assert_true(ask_number("sync", "tests.finished") > 0);
    return daemon;
}

pid_t start_example(void) {
    copy_example();
    return start_synced();
}

pid_t start_tangle(unsigned states, unsigned branches) {
    Text model = {0};
    text_add(&model, "initial: 0\nstates:\n");
    for (unsigned state = 0; state < states; state++) {
        text_printf(&model, "  %u: {a: [", state);
        for (unsigned branch = 0; branch < branches; branch++)
            text_printf(&model, "%s%u", branch > 0 ? ", " : "", (state * branches + branch) % states);
        text_add(&model, "]}\n");
    }
    write_file("model.yaml", text_string(&model));
    text_free(&model);
    write_file("probcov.yaml", "model: model.yaml\nsources:\n  - path: logs/*.traces\n");
    write_file(LOG, "a\n");
    return start_synced();
}

int connect_or_fail(void) {
    const int connection = socket_connect(SOCKET);
    require(connection >= 0);
    return connection;
}

static double take_number(json_t *reply, const char *path) {
    const double number = number_at(reply, path);
    json_decref(reply);
    return number;
}

double ask_number(const char *request, const char *path) {
    return take_number(daemon_ask(SOCKET, request), path);
}

double next_number(int connection, const char *path) {
    return take_number(socket_reply(connection), path);
}

void expect_error_reply(int connection, const char *part) {
    json_t *reply = socket_reply(connection);
    assert_contains(string_at(reply, "error"), part);
    json_decref(reply);
}

void expect_end(int connection) {
    char byte = 0;
    assert_int_equal(recv(connection, &byte, 1, 0), 0);
    close(connection);
}

void expect_run(const char *const *argv, int status, const char *part) {
    Outcome outcome = process_run(argv, NULL);
    if (outcome.status != status)
        fail_now("%s exited with %d, not %d: %s", argv[1], outcome.status, status, text_string(&outcome.err));
    assert_contains(text_string(status == 0 ? &outcome.out : &outcome.err), part);
    outcome_free(&outcome);
}

void wait_for_text(const char *path, const char *part) {
    for (unsigned waited = 0;; waited += RETRY_MS) {
        Text content = read_file(path);
        const bool found = strstr(text_string(&content), part) != NULL;
        if (!found && waited >= PATIENCE_MS)
            fail_now("no \"%s\" in %s:\n%s", part, path, text_string(&content));
        text_free(&content);
        if (found)
            return;
        sleep_ms(RETRY_MS);
    }
}
