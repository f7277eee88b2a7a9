/* The states that the system can be in after some names, with no regard to probability. */
#pragma once

#include "core/model/model.h"

typedef struct Belief Belief;

/* Starts at the initial state, after its tau steps. The model must outlive it. */
Belief *belief_new(const Model *model);
void belief_free(Belief *belief);
/* False, and nothing changes, where the label is legal in none of the states. */
bool belief_step(Belief *belief, LabelId label);
/* All at rest, in rising order. */
const IdVec *belief_states(const Belief *belief);

/* Replaces `labels` with the actions and observations that are legal in any of the states, rising. */
void legal_labels(const Model *model, const IdVec *states, IdVec *labels);
