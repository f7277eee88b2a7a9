/* The one error type. A message gives the place, the cause and the cure, in lower case with no full stop:
 * "model.yaml:7:12: state 'idel' is not declared; did you mean 'idle'?". It may quote users' bytes as they
 * are: whoever shows it escapes it. */
#pragma once

#include "core/base/text.h"

#include <stdint.h>

enum { ERROR_SIZE = 2048 };

typedef struct {
    char message[ERROR_SIZE];
} Error;

/* Lines and columns count from 1; 0 means unknown. */
typedef struct {
    const char *file;
    uint32_t line;
    uint32_t column;
} Place;

PRINTF_LIKE(2) void error_set(Error *error, const char *format, ...);
/* Puts "CONTEXT: " before the message. */
PRINTF_LIKE(2) void error_wrap(Error *error, const char *format, ...);
/* Puts "FILE:LINE:COLUMN: " before the message. */
void error_locate(Error *error, Place place);

/* For `return FAIL(...)` in a function that returns bool. */
#define FAIL(error, ...) (error_set(error, __VA_ARGS__), false)
#define FAIL_AT(error, place, ...) (error_set(error, __VA_ARGS__), error_locate(error, place), false)
