#include "core/model/belief.h"

struct Belief {
    const Model *model;
    IdVec states;
    IdVec reached;
    IdMap seen;
};

static void reach(Belief *belief, Moves moves) {
    for (uint32_t i = 0; i < moves.count; i++) {
        if (id_map_get(&belief->seen, moves.at[i].target) == NO_ID) {
            id_map_put(&belief->seen, moves.at[i].target, 0);
            vec_push(&belief->reached, moves.at[i].target);
        }
    }
}

static void come_to_rest(Belief *belief) {
    belief->states.count = 0;
    for (size_t i = 0; i < belief->reached.count; i++) {
        const StateId state = belief->reached.at[i];
        if (model_at_rest(belief->model, state))
            vec_push(&belief->states, state);
        else
            reach(belief, model_moves(belief->model, state, LABEL_TAU));
    }
    ids_make_set(&belief->states);
    belief->reached.count = 0;
    id_map_clear(&belief->seen);
}

Belief *belief_new(const Model *model) {
    Belief *belief = mem_zeroed(1, sizeof *belief);
    belief->model = model;
    vec_push(&belief->reached, model->initial);
    come_to_rest(belief);
    return belief;
}

void belief_free(Belief *belief) {
    if (!belief)
        return;
    vec_free(&belief->states);
    vec_free(&belief->reached);
    id_map_free(&belief->seen);
    free(belief);
}

bool belief_step(Belief *belief, LabelId label) {
    if (label == LABEL_IGNORED)
        return true;
    for (size_t i = 0; i < belief->states.count; i++)
        reach(belief, model_moves(belief->model, belief->states.at[i], label));
    if (belief->reached.count == 0)
        return false;
    come_to_rest(belief);
    return true;
}

const IdVec *belief_states(const Belief *belief) {
    return &belief->states;
}

void legal_labels(const Model *model, const IdVec *states, IdVec *labels) {
    labels->count = 0;
    for (size_t i = 0; i < states->count; i++) {
        const Moves moves = model_all_moves(model, states->at[i]);
        for (uint32_t j = 0; j < moves.count; j++) {
            const Move *move = &moves.at[j];
            const unsigned role = move->transition == NO_TRANSITION ? LABEL_IS_OBSERVATION : LABEL_IS_ACTION;
            if (model->label_roles[move->label] & role)
                vec_push(labels, move->label);
        }
    }
    ids_make_set(labels);
}
