/* Steps over JSON in place. Each function returns the place after its token, or NULL where that is malformed.
 * Beyond the standard it takes what real loggers write: NaN, Infinity, lone surrogates, and raw control
 * characters in strings. */
#pragma once

#include "collectors/parse/scan.h"

static inline const char *skip_json_space(const char *at, const char *end) {
    while (at < end && __builtin_expect((unsigned char)*at <= ' ', 0) &&
           (*at == ' ' || *at == '\t' || *at == '\r' || *at == '\n'))
        at++;
    return at;
}

/* `at` is a backslash. */
const char *skip_json_escape(const char *at, const char *end);

/* `at` is the opening quote. Sets `has_escapes` where there are any. */
static inline const char *skip_json_string(const char *at, const char *end, bool *has_escapes) {
    for (at++; at; at = skip_json_escape(at, end)) {
        at = scan_either(at, end, '"', '\\');
        if (at == end)
            return NULL;
        if (*at == '"')
            return at + 1;
        *has_escapes = true;
    }
    return NULL;
}

/* A number, true, false or null. */
const char *skip_json_scalar(const char *at, const char *end);

/* Appends the inside of a well-formed string as UTF-8, without NULs. */
void add_json_unescaped(Text *out, Slice inside);
