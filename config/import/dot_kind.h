/* What the edge labels of a DOT file hold besides an input. */
#pragma once

#include "core/base/error.h"

typedef enum { DOT_UNKNOWN, DOT_GRAPH, DOT_MEALY, DOT_MDP, DOT_STOCHASTIC_MEALY } DotKind;

bool dot_kind_parse(const char *name, DotKind *kind, Error *error);
/* "a Mealy machine". Not for DOT_UNKNOWN. */
const char *dot_kind_phrase(DotKind kind);
DotKind dot_kind_with(bool outputs, bool probabilities);

static inline bool dot_kind_has_outputs(DotKind kind) {
    return kind == DOT_MEALY || kind == DOT_STOCHASTIC_MEALY;
}

static inline bool dot_kind_has_probabilities(DotKind kind) {
    return kind == DOT_MDP || kind == DOT_STOCHASTIC_MEALY;
}
