#include "tests/support/process.h"

#include "core/base/memory.h"
#include "tests/support/scratch.h"
#include "tests/support/testing.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <spawn.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

static pid_t running[64];

static void replace_running(pid_t old, pid_t replacement) {
    for (size_t i = 0; i < COUNT_OF(running); i++) {
        if (running[i] == old) {
            running[i] = replacement;
            return;
        }
    }
    fail_now("lost track of the test's processes");
}

static void connect_file(posix_spawn_file_actions_t *actions, int descriptor, const char *path, int flags) {
    require(posix_spawn_file_actions_addopen(actions, descriptor, path ? path : "/dev/null", flags, 0666) ==
            0);
}

pid_t process_start(const char *const *argv, const char *input, const char *out, const char *err) {
    const char *program = strcmp(argv[0], "probcov") == 0 ? getenv("PROBCOV") : argv[0];
    if (!program)
        fail_now("set PROBCOV to the binary's absolute path, as `make test` does");
    posix_spawn_file_actions_t actions;
    require(posix_spawn_file_actions_init(&actions) == 0);
    connect_file(&actions, STDIN_FILENO, input, O_RDONLY);
    connect_file(&actions, STDOUT_FILENO, out, O_WRONLY | O_CREAT | O_TRUNC);
    connect_file(&actions, STDERR_FILENO, err, O_WRONLY | O_CREAT | O_TRUNC);
    pid_t process = 0;
    const int failure = posix_spawnp(&process, program, &actions, NULL, (char *const *)argv, environ);
    posix_spawn_file_actions_destroy(&actions);
    if (failure)
        fail_now("cannot run %s: %s", program, strerror(failure));
    replace_running(0, process);
    return process;
}

int process_wait(pid_t process) {
    int status = 0;
    while (waitpid(process, &status, 0) < 0)
        require(errno == EINTR);
    replace_running(process, 0);
    return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}

int process_stop(pid_t process, int signal_number) {
    require(process > 0 && kill(process, signal_number) == 0);
    return process_wait(process);
}

void process_kill_all(void) {
    for (size_t i = 0; i < COUNT_OF(running); i++)
        if (running[i] != 0)
            (void)process_stop(running[i], SIGKILL);
}

Outcome process_run(const char *const *argv, const char *input) {
    const int status = process_wait(process_start(argv, input, ".stdout", ".stderr"));
    const Outcome outcome = {status, read_file(".stdout"), read_file(".stderr")};
    require(unlink(".stdout") == 0 && unlink(".stderr") == 0);
    return outcome;
}

void outcome_free(Outcome *outcome) {
    text_free(&outcome->out);
    text_free(&outcome->err);
}

void process_check(const char *const *argv) {
    Outcome outcome = process_run(argv, NULL);
    if (outcome.status != 0)
        fail_now("%s exited with %d: %s", argv[0], outcome.status, text_string(&outcome.err));
    outcome_free(&outcome);
}

void sleep_ms(unsigned milliseconds) {
    const struct timespec time = {milliseconds / 1000, (long)(milliseconds % 1000) * 1000000};
    (void)nanosleep(&time, NULL);
}
