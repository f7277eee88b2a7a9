#include "tests/support/daemon.h"

#include "tests/support/process.h"
#include "tests/support/scratch.h"
#include "tests/support/testing.h"

#include <signal.h>
#include <stdio.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <sys/wait.h>
#include <unistd.h>

enum { PATIENCE_SECONDS = 60, RETRY_MS = 5 };

int socket_connect(const char *socket_path) {
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    (void)snprintf(address.sun_path, sizeof address.sun_path, "%s", socket_path);
    const int connection = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    const struct timeval patience = {.tv_sec = PATIENCE_SECONDS};
    require(connection >= 0);
    require(setsockopt(connection, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience) == 0);
    require(setsockopt(connection, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience) == 0);
    if (connect(connection, (const struct sockaddr *)&address, sizeof address) == 0)
        return connection;
    close(connection);
    return -1;
}

static bool has_ended(pid_t process) {
    siginfo_t info = {0};
    return waitid(P_PID, (id_t)process, &info, WEXITED | WNOHANG | WNOWAIT) != 0 || info.si_pid != 0;
}

static const char *daemon_messages(void) {
    static Text messages;
    text_free(&messages);
    messages = read_file("daemon.err");
    return text_string(&messages);
}

pid_t daemon_start(const char *config, const char *socket_path) {
    const pid_t daemon = process_start(ARGV("probcov", "serve", "-c", config), NULL, NULL, "daemon.err");
    for (int waited = 0; waited < PATIENCE_SECONDS * 1000 && !has_ended(daemon); waited += RETRY_MS) {
        const int connection = socket_connect(socket_path);
        if (connection >= 0) {
            socket_send(connection, "status\n");
            json_decref(socket_reply(connection));
            close(connection);
            return daemon;
        }
        sleep_ms(RETRY_MS);
    }
    fail_now("the daemon did not come up:\n%s", daemon_messages());
}

void daemon_stop(pid_t daemon) {
    const int status = process_stop(daemon, SIGTERM);
    if (status != 0)
        fail_now("the daemon ended with %d:\n%s", status, daemon_messages());
}

void socket_send(int connection, const char *text) {
    require(send(connection, text, strlen(text), MSG_NOSIGNAL) == (ssize_t)strlen(text));
}

static json_t *parse_json(Text *text) {
    json_error_t error;
    json_t *document = json_loadb(text_string(text), text->size, JSON_REJECT_DUPLICATES, &error);
    if (!document)
        fail_now("not JSON (%s): %s", error.text, text_string(text));
    text_free(text);
    return document;
}

json_t *socket_reply(int connection) {
    Text line = {0};
    for (const char *end = NULL; !end;) {
        char buffer[16384];
        const ssize_t waiting = recv(connection, buffer, sizeof buffer, MSG_PEEK);
        if (waiting <= 0)
            fail_now("the reply stopped after: %s", text_string(&line));
        end = memchr(buffer, '\n', (size_t)waiting);
        const size_t size = end ? (size_t)(end - buffer) + 1 : (size_t)waiting;
        require(recv(connection, buffer, size, MSG_WAITALL) == (ssize_t)size);
        text_append(&line, (Slice){buffer, size});
    }
    return parse_json(&line);
}

json_t *daemon_ask(const char *socket_path, const char *request) {
    const int connection = socket_connect(socket_path);
    require(connection >= 0);
    socket_send(connection, request);
    socket_send(connection, "\n");
    json_t *reply = socket_reply(connection);
    close(connection);
    return reply;
}

json_t *json_at(const json_t *document, const char *path) {
    json_t *value = (json_t *)document;
    for (const char *key = path; *key;) {
        const size_t size = strcspn(key, ".");
        value = json_is_array(value) ? json_array_get(value, strtoul(key, NULL, 10))
                                     : json_object_getn(value, key, size);
        if (!value)
            fail_now("no %s in %s", path, json_dumps(document, JSON_ENCODE_ANY));
        key += size + (key[size] == '.');
    }
    return value;
}

double number_at(const json_t *document, const char *path) {
    const json_t *value = json_at(document, path);
    if (!json_is_number(value))
        fail_now("%s is not a number", path);
    return json_number_value(value);
}

const char *string_at(const json_t *document, const char *path) {
    const char *value = json_string_value(json_at(document, path));
    if (!value)
        fail_now("%s is not a string", path);
    return value;
}

json_t *json_output(const char *const *argv) {
    Outcome outcome = process_run(argv, NULL);
    if (outcome.status != 0)
        fail_now("%s exited with %d: %s", argv[0], outcome.status, text_string(&outcome.err));
    text_free(&outcome.err);
    return parse_json(&outcome.out);
}
