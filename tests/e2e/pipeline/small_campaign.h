/* A campaign on the shipped example's model, in the scratch directory. Any failure fails the test. */
#pragma once

#include <jansson.h>
#include <stdbool.h>
#include <sys/types.h>

/* Writes model.yaml, and a probcov.yaml that reads logs by STEP_RULES. `source_keys` and `keys` are added to
 * the source and to the config. */
void write_small_campaign(const char *source_keys, const char *keys);
/* Appends to logs/run.log a test's lines. The verdict is NULL for one that goes on. */
void log_small_test(const char *name, const char *actions, const char *verdict);

pid_t start_small_campaign(void);
/* The daemon's reply, for the caller to release. */
json_t *ask_small_campaign(const char *request);
/* A number in the reply, which must be no error. */
double asked_number(const char *request, const char *path);
void assert_request_fails(const char *request, const char *reason);
/* Asks for the status until it has this text at the path. */
void await_status(const char *path, const char *wanted);

/* Runs a command, which must end with the status and say this on standard error. */
void assert_command_says(const char *const *argv, int status, const char *message);
