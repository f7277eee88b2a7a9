/* The paper's rules for invisible steps (section 2), for model_builder.c. */
#pragma once

#include "core/base/error.h"
#include "core/model/model.h"

/* Sets every state's `tau_height`. Fails, naming a transition to blame, where a state has tau beside a
 * visible action, or where tau steps form a cycle. */
bool rank_tau_steps(Model *model, TransitionId *culprit, Error *error);
