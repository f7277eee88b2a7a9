#pragma once

#include <stdbool.h>

/* From now on standard output is appended to a gzip file, and each line can be read from it at once.
 * Closing standard output ends the gzip member. */
bool send_output_to_gzip(const char *path);
