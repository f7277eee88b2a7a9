#include "daemon/cli/console.h"

ExitStatus console_gate(const json_t *report) {
    Text reasons = {0};
    const GateVerdict verdict = gate_judge(report, &reasons);
    if (verdict != GATE_PASSED)
        (void)fprintf(stderr, "probcov: the gate %s:\n%s",
                      verdict == GATE_FAILED ? "failed" : "cannot be judged", text_string(&reasons));
    text_free(&reasons);
    return verdict == GATE_PASSED ? EXIT_OK : verdict == GATE_FAILED ? EXIT_GATE_FAILED : EXIT_BAD_INPUT;
}
