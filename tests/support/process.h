/* Runs programs from tests, with no shell. The name "probcov" stands for the binary under test. */
#pragma once

#include "core/base/text.h"

#include <sys/types.h>

#define ARGV(...) ((const char *const[]){__VA_ARGS__, NULL})

typedef struct {
    int status; /* the exit status, or 128 + the signal */
    Text out;
    Text err;
} Outcome;

/* Runs to the end, in the scratch directory. `input` is a file for standard input, or NULL. */
Outcome process_run(const char *const *argv, const char *input);
void outcome_free(Outcome *outcome);
/* Fails the test unless the program exits with 0. */
void process_check(const char *const *argv);

/* Starts in the background. Each path is a file to connect, or NULL for /dev/null. */
pid_t process_start(const char *const *argv, const char *input, const char *out, const char *err);
/* Both return the status as Outcome has it. */
int process_wait(pid_t process);
int process_stop(pid_t process, int signal_number);
/* Ends whatever process_start() started and nobody waited for. */
void process_kill_all(void);

void sleep_ms(unsigned milliseconds);
