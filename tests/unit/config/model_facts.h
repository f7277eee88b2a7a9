/* Questions that tests put to a model, by name. Any failure fails the test. */
#pragma once

#include "core/model/model.h"

/* The caller frees it. Warnings fail the test where `warnings` is NULL. */
Model *model_from(const char *yaml, StringVec *warnings);
StateId state_named(const Model *model, const char *name);
/* That logging `name` in `source` leads to `target`; 0 where it cannot. */
double chance(const Model *model, const char *source, const char *name, const char *target);
/* Whether `name`, logged in the state, is taken as an observation. */
bool holds(const Model *model, const char *name, const char *state);
/* How many of the model's elements count for a criterion. */
uint32_t total_of(const Model *model, const char *criterion);

/* A faulty file, and two parts of the message that it must get. */
typedef struct {
    const char *text;
    const char *place;
    const char *says;
} Refusal;
