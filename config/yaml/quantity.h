/* Numbers as people type them, in files and on the command line. Errors have no place and no subject. */
#pragma once

#include "core/base/error.h"

/* 0.5, 0,5, 50%, 1/2 or 5e-1, with an optional sign. Finite. */
bool number_parse(Slice text, double *value, Error *error);
/* 1000000, 1_000_000 or 1e6. */
bool count_parse(Slice text, uint64_t *value, Error *error);
/* 500ms, 30s, 5m, 1.5h or 2d. A bare number is seconds. */
bool milliseconds_parse(Slice text, uint64_t *value, Error *error);
/* 4096, 64KB, 16MB or 1GB. Units are powers of 1024, also when spelled KiB or K. */
bool bytes_parse(Slice text, uint64_t *value, Error *error);
