/* The `states` section: state, action, and where it leads. */
#include "config/messages.h"
#include "config/model/model_reader.h"
#include "config/yaml/quantity.h"

#include <math.h>
#include <strings.h>

typedef struct {
    StateId state;
    const char *state_name;
    const YamlNode *action;
} Choice;

static bool read_probability(const ModelReader *reader, const YamlNode *target, const YamlNode *node,
                             double *probability) {
    Error *error = reader->error;
    if (yaml_is_null(node) || node->kind != YAML_SCALAR)
        return FAIL_AT(error, target->place,
                       "target '%s' has no probability; write {%s: 0.5, ...} with a decimal point, or a list "
                       "[%s, ...] for equal shares",
                       target->text, target->text, target->text);
    if (!number_parse(yaml_slice(node), probability, error)) {
        error_wrap(error, "the probability of '%s'", target->text);
        error_locate(error, node->place);
        return false;
    }
    if (*probability < 0)
        return FAIL_AT(error, node->place, "the probability of '%s' is negative; give one between 0 and 1",
                       target->text);
    if (*probability < SMALLEST_PROBABILITY)
        return FAIL_AT(error, node->place,
                       "the probability of '%s' is 0 or below %g; remove the target if it never happens, or "
                       "give it a small probability such as 1e-6",
                       target->text, SMALLEST_PROBABILITY);
    return true;
}

static bool check_sum(ModelReader *reader, Choice choice, double sum) {
    if (fabs(sum - 1) > SUM_TOLERANCE)
        return FAIL_AT(reader->error, choice.action->place,
                       "the probabilities of '%s' in state '%s' sum to %.9g, not 1; %s", choice.action->text,
                       choice.state_name, sum,
                       fabs(sum / 100 - 1) <= SUM_TOLERANCE ? "write percentages with their sign, like 50%"
                                                            : "correct them, or add the missing target");
    if (fabs(sum - 1) > SILENT_SUM_TOLERANCE && reader_may_warn(reader))
        warn_at(reader->warnings, choice.action->place,
                "the probabilities of '%s' in state '%s' sum to %.9g and are scaled to 1; fractions such as "
                "1/3 are exact",
                choice.action->text, choice.state_name, sum);
    return true;
}

static bool read_weighted_targets(ModelReader *reader, Choice choice, const YamlNode *targets) {
    double sum = 0;
    for (size_t i = 0; i < targets->count; i++) {
        const YamlNode *name = yaml_key(targets, i);
        StateId target = NO_ID;
        double probability = 0;
        if (!reader_state(reader, name, &target) ||
            !read_probability(reader, name, yaml_value(targets, i), &probability))
            return false;
        model_builder_transition(reader->builder, choice.state, yaml_slice(choice.action), target,
                                 probability, choice.action->place);
        sum += probability;
    }
    return check_sum(reader, choice, sum);
}

static bool read_equal_targets(const ModelReader *reader, Choice choice, YamlItems targets, IdMap *seen) {
    id_map_clear(seen);
    for (size_t i = 0; i < targets.count; i++) {
        const YamlNode *name = &targets.at[i];
        StateId target = NO_ID;
        if (name->kind == YAML_MAP)
            return FAIL_AT(reader->error, name->place,
                           "a list gives its targets equal shares; with probabilities, write a mapping such "
                           "as {a: 0.9, b: 0.1}");
        if (!reader_state(reader, name, &target))
            return false;
        if (id_map_get(seen, target) != NO_ID)
            return FAIL_AT(reader->error, name->place,
                           "target '%s' is listed twice; list it once, or give probabilities", name->text);
        id_map_put(seen, target, 0);
        model_builder_transition(reader->builder, choice.state, yaml_slice(choice.action), target, 1,
                                 choice.action->place);
    }
    return true;
}

static bool read_action(ModelReader *reader, Choice choice, const YamlNode *targets, IdMap *seen) {
    Slice action;
    if (!reader_name(reader, choice.action, "an action", &action))
        return false;
    if (targets->count == 0)
        return FAIL_AT(reader->error, choice.action->place,
                       "action '%s' of state '%s' leads nowhere; give it a target, or, if it is meant as a "
                       "state, indent it like one",
                       action.at, choice.state_name);
    if (!is_tau_name(action) && strcasecmp(action.at, "tau") == 0 && reader_may_warn(reader))
        warn_at(reader->warnings, choice.action->place,
                "'%s' is an ordinary action; write the invisible one in lower case, 'tau'", action.at);
    return targets->kind == YAML_MAP ? read_weighted_targets(reader, choice, targets)
                                     : read_equal_targets(reader, choice, yaml_items(targets), seen);
}

static bool read_state(ModelReader *reader, StateId state, IdMap *seen) {
    const char *name = yaml_key(reader->states, state)->text;
    const YamlNode *actions = yaml_value(reader->states, state);
    if (yaml_is_null(actions) || actions->count == 0)
        return true;
    if (actions->kind != YAML_MAP)
        return FAIL_AT(reader->error, actions->place,
                       "state '%s' must map its actions to their targets, but here is %s; write "
                       "'action: target', with a space after the colon",
                       name, yaml_describe(actions));
    bool has_tau = false;
    for (size_t i = 0; i < actions->count; i++) {
        const Choice choice = {state, name, yaml_key(actions, i)};
        const bool is_tau = is_tau_name(yaml_slice(choice.action));
        if (is_tau && has_tau)
            return FAIL_AT(reader->error, choice.action->place,
                           "state '%s' has both tau and τ, which are one action; join the two", name);
        has_tau |= is_tau;
        if (!read_action(reader, choice, yaml_value(actions, i), seen))
            return false;
    }
    return true;
}

bool read_states(ModelReader *reader, const YamlNode *states) {
    if (!yaml_expect_map(states, "'states'", reader->error))
        return false;
    reader->states = states;
    for (size_t i = 0; i < states->count; i++) {
        Slice name;
        if (!reader_name(reader, yaml_key(states, i), "a state", &name))
            return false;
        model_builder_state(reader->builder, name);
    }
    IdMap seen = {0};
    bool ok = true;
    for (StateId state = 0; ok && state < states->count; state++)
        ok = read_state(reader, state, &seen);
    id_map_free(&seen);
    return ok;
}
