/* GraphWalker's vertices become states and observations, its edges actions, and its ids aliases. */
#pragma once

#include "config/import/draft.h"

/* A NUL follows `text`. */
bool read_graphwalker(Slice text, Draft *draft, Error *error);
