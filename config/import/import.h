/* Converts other tools' models to ours. */
#pragma once

#include "config/import/dot_kind.h"
#include "core/base/vec.h"

/* Tells DOT from GraphWalker JSON by content. On success appends a model that loads to `yaml`, and on failure
 * nothing. `notes` gains what was dropped or assumed. `path` only names the model and places.
 * For DOT, a `kind` of DOT_UNKNOWN becomes the one taken. Not for several threads at once: Graphviz's parser
 * has global state. */
bool import_model(Slice bytes, const char *path, DotKind *kind, Text *yaml, StringVec *notes, Error *error);
