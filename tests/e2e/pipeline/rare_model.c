#include "tests/e2e/pipeline/rare_model.h"

#include "tests/support/daemon.h"
#include "tests/support/scratch.h"
#include "tests/support/testing.h"

enum { RING = 5 };

const char STEP_RULES[] = "    rules:\n"
                          "      - {match: 'STEP (?<test>\\S+) (?<action>\\w+)'}\n"
                          "      - {match: 'BEGIN (?<test>\\S+)', event: begin}\n"
                          "      - {match: 'END (?<test>\\S+) (?<verdict>\\w+)', event: end}\n";

void write_rare_model(const char *path) {
    Text model = {0};
    text_add(&model, "name: rare\ninitial: s0\nstates:\n");
    for (int state = 0; state < 2 * RING; state++) {
        text_printf(&model, "  %c%d:\n", state < RING ? 's' : 't', state % RING);
        for (int action = 0; action < 3; action++) {
            const int target = (state + action + 1) % RING;
            text_printf(&model, "    %c: {s%d: 0.9999, t%d: 0.0001}\n", 'a' + action, target, target);
        }
    }
    write_file(path, text_string(&model));
    text_free(&model);
}

static void assert_same_number(const json_t *actual, const json_t *wanted, const char *path) {
    if (!(fabs(number_at(actual, path) - number_at(wanted, path)) <= 1e-9))
        fail_now("%s is %.15g, not %.15g", path, number_at(actual, path), number_at(wanted, path));
}

static void assert_same_probabilities(const json_t *actual, const json_t *wanted) {
    assert_int_equal(json_array_size(actual), json_array_size(wanted));
    for (size_t i = 0; i < json_array_size(wanted); i++)
        assert_same_number(json_array_get(actual, i), json_array_get(wanted, i), "probability");
}

void assert_same_numbers(const json_t *actual, const json_t *wanted) {
    static const char *const COUNTS[] = {"events", "tests.finished", "tests.running", "tests.diverged",
                                         "tests.uncounted"};
    static const char *const TOTALS[] = {"total", "expected", "certain", "possible"};
    for (size_t i = 0; i < sizeof COUNTS / sizeof *COUNTS; i++)
        assert_same_number(actual, wanted, COUNTS[i]);
    const char *title = NULL;
    const json_t *criterion = NULL;
    json_object_foreach(json_at(wanted, "coverage"), title, criterion) {
        const json_t *other = json_at(json_at(actual, "coverage"), title);
        for (size_t i = 0; i < sizeof TOTALS / sizeof *TOTALS; i++)
            assert_same_number(other, criterion, TOTALS[i]);
        if (json_object_get(other, "items") && json_object_get(criterion, "items"))
            assert_same_probabilities(json_at(other, "items"), json_at(criterion, "items"));
    }
    assert_same_probabilities(json_at(actual, "goals"), json_at(wanted, "goals"));
}
