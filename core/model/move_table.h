/* Turns actions, observations and aliases into the one table that the engine reads, for model_builder.c. */
#pragma once

#include "core/base/error.h"
#include "core/model/model.h"

enum { MOST_MOVES = 50 * 1000 * 1000 };

/* A name and the state that it tells of, or the label that it stands for. */
typedef struct {
    LabelId label;
    uint32_t meaning;
    Place place;
} Meaning;

typedef VEC(Meaning) MeaningVec;

/* Needs the model's transitions and tau heights. Fails past MOST_MOVES. */
bool build_move_table(Model *model, const MeaningVec *observations, const MeaningVec *aliases, Error *error);
