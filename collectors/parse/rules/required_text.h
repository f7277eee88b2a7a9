/* Finds text that every match of a regex must hold, so that most lines need no regex at all. */
#pragma once

#include "collectors/parse/scan.h"

typedef struct {
    char at[SHORT_TEXT];
    size_t size;    /* 0 where none is known */
    bool is_prefix; /* every match starts with it */
} RequiredText;

/* `regex` must compile, and be matched in its own letter case. Whatever syntax is not understood here gives
 * no text, which is always safe. */
RequiredText required_text(const char *regex);
