/* The client's cmocka suite. All that it does for probcov is to print a line for each call and each outcome.
 *
 *     suite LOG.gz ROUNDS    runs the written tests, slowly enough to watch
 *     suite LOG.gz -         runs a test for each line of `probcov suggest --format traces`
 */
#include "config/examples/demo/client.h"
#include "config/examples/demo/gzip_output.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>

#include <cmocka.h>

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum { PAUSE_NANOSECONDS = 150 * 1000 * 1000 };

static const char *const ACTIONS[CALL_COUNT] = {
    [CALL_CONNECT] = "connect", [CALL_SEND] = "send",   [CALL_RETRY] = "retry", [CALL_COMMIT] = "commit",
    [CALL_ABORT] = "abort",     [CALL_SLEEP] = "sleep", [CALL_WAKE] = "wake",   [CALL_CLOSE] = "close",
};

static const char *const OBSERVATIONS[] = {
    [STATUS_NO_ANSWER] = "timeout", [STATUS_ONLINE] = "online",   [STATUS_UNACKED] = "timeout",
    [STATUS_ACKED] = "acked",       [STATUS_MISSING] = "missing", [STATUS_ACCEPTED] = "accepted",
};

/* Logs the call if the client takes it, and checks that the server commits just what the client is told. */
static bool attempt(Client *client, Call call) {
    const uint32_t committed = client->server->committed_count;
    if (!client_call(client, call))
        return false;
    printf("probcov: %s\n", ACTIONS[call]);
    if (OBSERVATIONS[client->status])
        printf("probcov: %s\n", OBSERVATIONS[client->status]);
    assert_int_equal(client->server->committed_count, committed + (client->status == STATUS_ACCEPTED));
    if (client->status == STATUS_ACCEPTED)
        assert_int_equal(client->server->last_committed, client->chunk);
    return true;
}

static Status perform(Client *client, Call call) {
    assert_true(attempt(client, call));
    return client->status;
}

static void get_online(Client *client) {
    while (perform(client, CALL_CONNECT) != STATUS_ONLINE)
        assert_int_equal(client->status, STATUS_NO_ANSWER);
}

static void upload(Client *client) {
    perform(client, CALL_SEND);
    while (client->status != STATUS_ACCEPTED)
        perform(client, client->status == STATUS_ACKED ? CALL_COMMIT : CALL_RETRY);
}

static void connects_and_closes(void **state) {
    (void)state;
    Client client = {.server = &(Server){0}};
    perform(&client, CALL_CONNECT);
    assert_int_equal(perform(&client, CALL_CLOSE), STATUS_OFFLINE);
}

static void abort_leaves_nothing(void **state) {
    (void)state;
    Client client = {.server = &(Server){0}};
    get_online(&client);
    perform(&client, CALL_SEND);
    perform(&client, CALL_ABORT);
    assert_false(client.server->has_chunk);
}

static void uploads_one_chunk(void **state) {
    (void)state;
    Client client = {.server = &(Server){0}};
    get_online(&client);
    upload(&client);
    perform(&client, CALL_CLOSE);
    assert_int_equal(client.server->committed_count, 1);
}

static void uploads_two_chunks(void **state) {
    (void)state;
    Client client = {.server = &(Server){0}};
    get_online(&client);
    upload(&client);
    upload(&client);
    assert_int_equal(client.server->committed_count, 2);
}

static int pause_briefly(void **state) {
    (void)state;
    return nanosleep(&(struct timespec){.tv_nsec = PAUSE_NANOSECONDS}, NULL);
}

static int run_written_tests(long rounds) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(connects_and_closes, pause_briefly),
        cmocka_unit_test_teardown(abort_leaves_nothing, pause_briefly),
        cmocka_unit_test_teardown(uploads_one_chunk, pause_briefly),
        cmocka_unit_test_teardown(uploads_two_chunks, pause_briefly),
    };
    int failed = 0;
    for (long round = 0; round < rounds; round++)
        failed += cmocka_run_group_tests(tests, NULL, NULL);
    return failed;
}

typedef struct {
    char *line;
    bool ran_as_written;
} Suggestion;

static Call call_named(const char *name) {
    Call call = CALL_CONNECT;
    while (call < CALL_COUNT && strcmp(name, ACTIONS[call]) != 0)
        call++;
    return call;
}

/* Where chance takes the client somewhere else and it refuses a call, the test ends there. */
static void suggested(void **state) {
    Suggestion *suggestion = *state;
    Client client = {.server = &(Server){0}};
    char *rest = NULL;
    for (char *name = strtok_r(suggestion->line, " \n", &rest); name; name = strtok_r(NULL, " \n", &rest)) {
        const Call call = call_named(name);
        if (call == CALL_COUNT)
            fail_msg("the client has no call '%s'", name);
        else if (!attempt(&client, call))
            return;
    }
    suggestion->ran_as_written = true;
}

static int run_suggested_tests(FILE *lines, FILE *console) {
    Suggestion suggestion = {0};
    size_t capacity = 0;
    int count = 0;
    int whole = 0;
    int failed = 0;
    for (; getline(&suggestion.line, &capacity, lines) > 0; count++) {
        const struct CMUnitTest tests[] = {cmocka_unit_test_prestate(suggested, &suggestion)};
        suggestion.ran_as_written = false;
        failed += cmocka_run_group_tests(tests, NULL, NULL);
        whole += suggestion.ran_as_written;
    }
    free(suggestion.line);
    (void)fprintf(console, "%d of %d ran as written\n", whole, count);
    return failed;
}

int main(int argc, char **argv) {
    if (argc != 3) {
        (void)fputs("usage: suite LOG.gz (ROUNDS | -)\n", stderr);
        return 2;
    }
    if (!send_output_to_gzip(argv[1])) {
        perror(argv[1]);
        return 2;
    }
    FILE *console = stderr;
    stderr = stdout; /* cmocka writes failures and totals there, and they belong in the log */
    const int failed = strcmp(argv[2], "-") == 0 ? run_suggested_tests(stdin, console)
                                                 : run_written_tests(strtol(argv[2], NULL, 10));
    stderr = console;
    if (fclose(stdout) != 0) {
        perror(argv[1]);
        return 2;
    }
    if (failed > 0)
        (void)fprintf(stderr, "%d tests failed; see %s\n", failed, argv[1]);
    return failed > 0;
}
