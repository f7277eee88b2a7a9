/* Reads a transition as reports print it, `idle -send-> busy`, or as its three names with spaces or commas
 * between them. A name may stand in double quotes. */
#pragma once

#include "core/base/error.h"
#include "core/model/model.h"

/* Whether the text has an arrow, or three names. */
bool looks_like_transition(Slice text);
bool transition_parse(const Model *model, Slice text, TransitionId *transition, Error *error);
