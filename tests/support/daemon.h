/* The real daemon, over its real socket. Any failure fails the test. */
#pragma once

#include <jansson.h>
#include <sys/types.h>

/* Runs `probcov serve -c CONFIG`, its messages going to daemon.err, and waits until `socket_path` answers. */
pid_t daemon_start(const char *config, const char *socket_path);
/* SIGTERM must end it with status 0. */
void daemon_stop(pid_t daemon);

/* -1 where nobody listens. Reads and writes time out after a minute. */
int socket_connect(const char *socket_path);
void socket_send(int connection, const char *text);
/* The next line, parsed; the caller releases it. */
json_t *socket_reply(int connection);
/* One request, on a connection of its own. */
json_t *daemon_ask(const char *socket_path, const char *request);

/* What a dotted path such as "goals.0.probability" leads to. */
json_t *json_at(const json_t *document, const char *path);
double number_at(const json_t *document, const char *path);
const char *string_at(const json_t *document, const char *path);
/* Runs a command that must exit with 0 and print JSON. */
json_t *json_output(const char *const *argv);
