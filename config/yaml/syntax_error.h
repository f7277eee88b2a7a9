/* Turns libyaml's complaints into messages with a cure. */
#pragma once

#include "core/base/error.h"

#include <yaml.h>

/* `text` is what the parser was reading. */
void describe_syntax_error(const yaml_parser_t *parser, Slice text, const char *path, Error *error);
/* YAML takes a no-break space for a letter, so a line indented with one would land in the wrong place. */
bool check_indentation(Slice text, const char *path, Error *error);
