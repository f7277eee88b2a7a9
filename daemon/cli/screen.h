/* Redrawing a terminal. It changes no mode, so there is nothing to restore after Ctrl-C. */
#pragma once

#include "core/base/text.h"

#include <stdint.h>
#include <stdio.h>

/* 0 where the stream is not a terminal that can be redrawn. */
uint32_t screen_rows(FILE *stream);
/* Turns lines into a frame that takes the last one's place, cut to fit so that nothing scrolls. */
void screen_make_frame(Text *text, uint32_t rows, bool is_first);
