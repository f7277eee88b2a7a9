#include "tests/unit/advice/advice_rig.h"

#include "config/model_file.h"
#include "core/advice/step_graph.h"
#include "tests/support/testing.h"

const char ADVICE_EX1[] = "{initial: 0, states: {0: {a: [1, 2]}, 1: {b: {0: 90%, 3: 10%}}, 2: {b: 0},"
                          " 3: {tau: {4: 90%, 5: 10%}}, 4: {a: 1}, 5: {c: 6}, 6: {}}}";

Rig rig_new(const char *model_yaml, Conditioning conditioning) {
    StringVec warnings = {0};
    Error error;
    Rig rig = {.model = model_parse(slice_of(model_yaml), "rig.yaml", &warnings, &error)};
    strings_free(&warnings);
    if (!rig.model)
        fail_now("%s", error.message);
    EngineSettings settings = engine_defaults();
    settings.conditioning = conditioning;
    rig.scope = scope_new(rig.model, settings);
    return rig;
}

/* One target or two, from `lowest` up. */
static void add_random_action(Text *yaml, Random *random, const char *action, uint32_t lowest,
                              uint32_t count) {
    const uint32_t first = lowest + random_below(random, count - lowest);
    const uint32_t second = lowest + random_below(random, count - lowest);
    const uint32_t percent = 1 + random_below(random, 99);
    if (first == second)
        text_printf(yaml, "%s: %u, ", action, first);
    else
        text_printf(yaml, "%s: {%u: %u%%, %u: %u%%}, ", action, first, percent, second, 100 - percent);
}

Rig rig_random(Random *random, Conditioning conditioning) {
    static const char *const ACTIONS[] = {"a", "b", "c"};
    const uint32_t count = 3 + random_below(random, 4);
    Text yaml = {0};
    text_printf(&yaml, "initial: 0\nobservations: {seen: [%u]}\nrequirements: {r: [1, 2], s: [2]}\nstates:\n",
                count - 1);
    for (uint32_t state = 0; state < count; state++) {
        const bool passes = state + 1 < count && random_below(random, 4) == 0;
        text_printf(&yaml, "  %u: {", state);
        if (passes)
            add_random_action(&yaml, random, "tau", state + 1, count);
        for (size_t i = 0; i < COUNT_OF(ACTIONS) && !passes; i++)
            if (random_below(random, 4) > 0)
                add_random_action(&yaml, random, ACTIONS[i], 0, count);
        text_add(&yaml, "}\n");
    }
    const Rig rig = rig_new(yaml.at, conditioning);
    text_free(&yaml);
    return rig;
}

void rig_free(Rig *rig) {
    for (size_t i = 0; i < rig->tests.count; i++) {
        free(rig->tests.at[i].name);
        vec_free(&rig->tests.at[i].labels);
    }
    vec_free(&rig->tests);
    scope_free(rig->scope);
    model_free(rig->model);
}

IdVec rig_labels(const Rig *rig, const char *names) {
    IdVec labels = {0};
    while (*names) {
        const size_t size = strcspn(names, " ");
        vec_push(&labels, model_resolve(rig->model, (Slice){names, size}));
        names += size + strspn(names + size, " ");
    }
    return labels;
}

void rig_add(Rig *rig, const char *test, const char *names, uint64_t times) {
    vec_push(&rig->tests, (RigTest){string_copy(test), rig_labels(rig, names), times});
}

IdVec rig_walk(const Rig *rig, Random *random, size_t length) {
    IdVec trace = {0};
    Moves moves = model_all_moves(rig->model, rig->model->initial);
    while (trace.count < length && moves.count > 0) {
        const Move *move = &moves.at[random_below(random, moves.count)];
        if (move->label != LABEL_TAU)
            vec_push(&trace, move->label);
        moves = model_all_moves(rig->model, move->target);
    }
    return trace;
}

static bool each_test(void *self, TestVisitor visit, void *context, Error *error) {
    const Rig *rig = self;
    (void)error;
    if (rig->cancel)
        cancel_request(rig->cancel);
    for (size_t i = 0; i < rig->tests.count; i++) {
        const RigTest *test = &rig->tests.at[i];
        if (!visit(context,
                   &(RecordedTest){test->name, "rig.log", test->labels.at, test->labels.count, test->times}))
            break;
    }
    return true;
}

static json_t *answer(const Rig *rig, const Question *question, Error *error) {
    Answerer *answerer = question->kind == QUESTION_SUGGEST ? suggest_answer : explain_answer;
    return answerer(question, rig->scope, &(TestFeed){each_test, (void *)rig}, rig->cancel, error);
}

json_t *rig_ask(const Rig *rig, Question question) {
    Error error;
    json_t *reply = answer(rig, &question, &error);
    if (!reply)
        fail_now("%s", error.message);
    return reply;
}

json_t *rig_explain(const Rig *rig, const char *subject) {
    return rig_ask(rig, (Question){.kind = QUESTION_EXPLAIN, .subject = subject});
}

void rig_refuses(const Rig *rig, Question question, const char *part) {
    Error error = {0};
    assert_null(answer(rig, &question, &error));
    assert_contains(error.message, part);
}

/* Appends the paths from `state` on, with their probabilities under `local`. */
static void list_paths(const Model *model, const IdVec *trace, size_t at, StateId state, IdVec *taken,
                       ListedPaths *paths) {
    const bool rests = model_at_rest(model, state);
    if (rests && at == trace->count) {
        vec_push(paths, (ListedPath){.weight = 1, .probability = 1});
        vec_assign(&vec_last(paths).transitions, taken);
        return;
    }
    const Moves moves = model_moves(model, state, rests ? trace->at[at] : LABEL_TAU);
    const size_t first = paths->count;
    double alive = 0;
    for (const Move *move = moves.at; move < moves.at + moves.count; move++) {
        const size_t before = paths->count;
        const size_t depth = taken->count;
        if (move->transition != NO_TRANSITION)
            vec_push(taken, move->transition);
        list_paths(model, trace, at + rests, move->target, taken, paths);
        taken->count = depth;
        alive += paths->count > before ? move->probability : 0;
        for (size_t i = before; i < paths->count; i++) {
            paths->at[i].weight *= move->probability;
            paths->at[i].probability *= move->probability;
        }
    }
    for (size_t i = first; i < paths->count; i++)
        paths->at[i].probability /= alive;
}

ListedPaths rig_paths(const Rig *rig, const IdVec *trace) {
    ListedPaths paths = {0};
    IdVec taken = {0};
    list_paths(rig->model, trace, 0, rig->model->initial, &taken, &paths);
    vec_free(&taken);
    double likelihood = 0;
    for (size_t i = 0; i < paths.count; i++)
        likelihood += paths.at[i].weight;
    for (size_t i = 0; i < paths.count && rig->scope->settings.conditioning == CONDITIONING_POSTERIOR; i++)
        paths.at[i].probability = paths.at[i].weight / likelihood;
    return paths;
}

void listed_paths_free(ListedPaths *paths) {
    for (size_t i = 0; i < paths->count; i++)
        vec_free(&paths->at[i].transitions);
    vec_free(paths);
}

size_t steps_to_cover(const Criterion *criterion, ItemId item, const IdVec *transitions) {
    Progress progress = criterion_start(criterion);
    size_t steps = 0;
    for (; !items_include(progress.items, progress.item_count, item) && steps < transitions->count; steps++)
        progress = criterion_step(criterion, progress.context, transitions->at[steps]);
    const Progress end = criterion_end(criterion, progress.context);
    const bool covered = items_include(progress.items, progress.item_count, item) ||
                         items_include(end.items, end.item_count, item);
    return covered ? steps : SIZE_MAX;
}
