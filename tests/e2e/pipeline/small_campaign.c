#include "tests/e2e/pipeline/small_campaign.h"

#include "tests/e2e/pipeline/rare_model.h"
#include "tests/support/daemon.h"
#include "tests/support/process.h"
#include "tests/support/scratch.h"
#include "tests/support/testing.h"

enum { PATIENCE_MS = 60000, RETRY_MS = 10 };

void write_small_campaign(const char *source_keys, const char *keys) {
    char *example = project_path("config/examples/ex1/model.yaml");
    Text model = read_file(example);
    write_bytes("model.yaml", text_slice(&model));
    char *config = string_printf("model: model.yaml\nsources:\n  - path: logs/*.log*\n    %s\n%s%s\n",
                                 source_keys, STEP_RULES, keys);
    write_file("probcov.yaml", config);
    free(config);
    text_free(&model);
    free(example);
}

void log_small_test(const char *name, const char *actions, const char *verdict) {
    Text lines = {0};
    text_printf(&lines, "BEGIN %s\n", name);
    for (const char *action = actions; *action; action++)
        text_printf(&lines, "STEP %s %c\n", name, *action);
    if (verdict)
        text_printf(&lines, "END %s %s\n", name, verdict);
    append_bytes("logs/run.log", text_slice(&lines));
    text_free(&lines);
}

pid_t start_small_campaign(void) {
    return daemon_start("probcov.yaml", "probcov.sock");
}

json_t *ask_small_campaign(const char *request) {
    return daemon_ask("probcov.sock", request);
}

double asked_number(const char *request, const char *path) {
    json_t *reply = ask_small_campaign(request);
    const double number = number_at(reply, path);
    json_decref(reply);
    return number;
}

void assert_request_fails(const char *request, const char *reason) {
    json_t *reply = ask_small_campaign(request);
    assert_contains(string_at(reply, "error"), reason);
    json_decref(reply);
}

void await_status(const char *path, const char *wanted) {
    for (int waited = 0; waited < PATIENCE_MS; waited += RETRY_MS) {
        json_t *status = ask_small_campaign("status");
        char *found = json_dumps(json_at(status, path), JSON_ENCODE_ANY);
        const bool is_there = strcmp(found, wanted) == 0;
        free(found);
        json_decref(status);
        if (is_there)
            return;
        sleep_ms(RETRY_MS);
    }
    fail_now("%s never became %s", path, wanted);
}

void assert_command_says(const char *const *argv, int status, const char *message) {
    Outcome outcome = process_run(argv, NULL);
    assert_contains(text_string(&outcome.err), message);
    assert_int_equal(outcome.status, status);
    outcome_free(&outcome);
}
