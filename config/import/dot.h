/* Graphviz DOT as automata-learning tools and people write it: MDPs, Mealy and Moore machines, plain graphs.
 */
#pragma once

#include "config/import/dot_kind.h"
#include "config/import/draft.h"

/* A NUL follows `text`. A `kind` of DOT_UNKNOWN becomes the one that the labels suggest. */
bool read_dot(Slice text, DotKind *kind, Draft *draft, Error *error);
