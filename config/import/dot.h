/* Graphviz DOT as automata-learning tools and people write it: MDPs, Mealy and Moore machines, plain graphs.
 */
#pragma once

#include "config/import/draft.h"

/* A NUL follows `text`. */
bool read_dot(Slice text, Draft *draft, Error *error);
