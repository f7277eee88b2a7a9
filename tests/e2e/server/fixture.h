/* What the tests of the socket and the commands share. */
#pragma once

#include "core/base/memory.h"
#include "tests/support/daemon.h"
#include "tests/support/process.h"
#include "tests/support/scratch.h"
#include "tests/support/testing.h"

#include <signal.h>
#include <sys/socket.h>
#include <unistd.h>

#define SOCKET "probcov.sock"
#define LOG "logs/suite.traces"

/* Puts the shipped example in the scratch directory. Its two tests give `states >= 6` 0.775. */
void copy_example(void);
/* Each starts a daemon, and waits until it has read the log. */
pid_t start_example(void);
/* From each of `states` states, "a" leads to any of `branches` others. Its one test is "a". */
pid_t start_tangle(unsigned states, unsigned branches);

int connect_or_fail(void);
/* The number at `path` in the reply to one request, or in a connection's next reply. */
double ask_number(const char *request, const char *path);
double next_number(int connection, const char *path);
void expect_error_reply(int connection, const char *part);
void expect_end(int connection);

/* The part must be on standard output for a status of 0, and otherwise on standard error. */
void expect_run(const char *const *argv, int status, const char *part);
void wait_for_text(const char *path, const char *part);
