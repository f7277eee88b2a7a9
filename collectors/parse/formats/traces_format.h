/* Writing the traces format. */
#pragma once

#include "core/base/text.h"

/* Appends a name so that it is read back as it is: in double quotes where it holds a separator or a colon. */
void traces_add_name(Text *line, Slice name);
