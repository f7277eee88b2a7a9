#include "config/settings.h"
#include "core/engine/campaign.h"
#include "daemon/questions/question.h"
#include "tests/support/scratch.h"
#include "tests/support/testing.h"

/* One test, of one-letter actions. */
typedef struct {
    const char *actions;
    LabelId labels[8];
} OneTest;

static bool each_test(void *self, TestVisitor visit, void *context, Error *error) {
    const OneTest *test = self;
    if (!test->actions)
        return FAIL(error, "the feed failed");
    visit(context, &(RecordedTest){"t", "log", test->labels, strlen(test->actions), 1});
    return true;
}

static OneTest one_test(const Model *model, const char *actions) {
    OneTest test = {actions, {0}};
    for (size_t i = 0; actions[i]; i++)
        test.labels[i] = model_resolve(model, (Slice){actions + i, 1});
    return test;
}

static Settings *example_settings(void) {
    char *config = project_path("config/examples/ex1/probcov.yaml");
    Error error;
    Settings *settings = settings_load(&(SettingsRequest){.config_path = config}, &error);
    free(config);
    if (!settings)
        fail_now("%s", error.message);
    return settings;
}

static void a_snapshot_answers_as_a_fresh_count_does_or_not_at_all(void **state) {
    (void)state;
    static const struct {
        const char *actions;
        Question question;
        bool is_known;
    } CASES[] = {
        {"abc", {.kind = QUESTION_GOAL, .subject = "most-states"}, true},
        {"aba", {.kind = QUESTION_GOAL, .subject = " <2,0> "}, true},
        {"aba", {.kind = QUESTION_GOAL, .subject = "back-to-start", .confidence = 0.4}, false},
        {"aba", {.kind = QUESTION_GOAL, .subject = "states >= 1"}, true},
        {"aba", {.kind = QUESTION_GOAL, .subject = "states >= 2"}, false},
        {"aba", {.kind = QUESTION_GOAL, .subject = "states >= 5"}, false},
        {"aba", {.kind = QUESTION_GOAL, .subject = "states >= 6", .confidence = 0.5}, true},
        {"aba", {.kind = QUESTION_GOAL, .subject = "words2 >= 0"}, false},
        {"abc", {.kind = QUESTION_DISTRIBUTION, .subject = "states"}, true},
        {"aba", {.kind = QUESTION_DISTRIBUTION, .subject = "states"}, false},
        {"abc", {.kind = QUESTION_ITEMS, .subject = "Transitions", .count = 3}, true},
        {"abc", {.kind = QUESTION_EXPLAIN, .subject = "<2>"}, false},
    };
    Settings *settings = example_settings();
    for (size_t i = 0; i < COUNT_OF(CASES); i++) {
        OneTest test = one_test(settings->model, CASES[i].actions);
        Campaign *campaign = campaign_new(settings->scope);
        assert_true(campaign_add(campaign, test.labels, strlen(test.actions), 1, NULL));
        Coverage *coverage = campaign_coverage(campaign, NULL);
        Error error;
        json_t *known = question_from_coverage(&CASES[i].question, coverage);
        json_t *counted =
            question_answer(&CASES[i].question, settings->scope, &(TestFeed){each_test, &test}, NULL, &error);
        if (!counted || (known != NULL) != CASES[i].is_known || (known && !json_equal(known, counted)))
            fail_now("case %zu: %s, and counted %s", i, json_dumps(known, 0), json_dumps(counted, 0));
        json_decref(known);
        json_decref(counted);
        coverage_free(coverage);
        campaign_free(campaign);
    }
    settings_free(settings);
}

static void there_is_no_answer_from_part_of_a_campaign(void **state) {
    (void)state;
    Settings *settings = example_settings();
    const Question question = {.kind = QUESTION_ITEMS, .subject = "states"};
    OneTest test = one_test(settings->model, "ab");
    const TestFeed feed = {each_test, &test};
    Error error;
    assert_null(question_answer(&question, settings->scope, &feed, &(Cancel){true}, &error));
    assert_contains(error.message, "cancelled");
    test.actions = NULL;
    assert_null(question_answer(&question, settings->scope, &feed, NULL, &error));
    assert_contains(error.message, "the feed failed");
    settings_free(settings);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_snapshot_answers_as_a_fresh_count_does_or_not_at_all),
        cmocka_unit_test(there_is_no_answer_from_part_of_a_campaign),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
