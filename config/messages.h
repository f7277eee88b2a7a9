/* Parts that the messages about users' files share. */
#pragma once

#include "core/base/error.h"
#include "core/base/vec.h"

/* Appends "FILE:LINE:COLUMN: message". */
PRINTF_LIKE(3) void warn_at(StringVec *warnings, Place place, const char *format, ...);

/* Adds to the end of a message. Returns false, like FAIL. */
PRINTF_LIKE(2) bool error_extend(Error *error, const char *format, ...);
/* Adds "; did you mean 'b'?", or else "; use a, b or c". Returns false. */
bool error_offer(Error *error, Slice typed, const char *const *choices, size_t count);

/* "s", unless there is one. */
static inline const char *plural(size_t count) {
    return count == 1 ? "" : "s";
}
