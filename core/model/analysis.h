/* Facts about a whole model. */
#pragma once

#include "core/model/model.h"

/* Whether some trace can get other probabilities under `posterior` than under `local`. False is a proof
 * that none can. Where true, `witness` is a transition among whose fellow branches later names may judge. */
bool conditionings_can_differ(const Model *model, TransitionId *witness);

/* Equal for models with the same named elements, probabilities, tags and exclusions, in whatever order
 * they were written. The same on every machine and in every release. */
uint64_t model_fingerprint(const Model *model);
