/* Borrowed and growing strings. */
#pragma once

#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>
#include <string.h>

#define PRINTF_LIKE(format_index) __attribute__((format(printf, format_index, (format_index) + 1)))

/* Bytes that someone else owns; not terminated. */
typedef struct {
    const char *at;
    size_t size;
} Slice;

/* For "%.*s". */
#define SLICE_ARGS(slice) (int)(slice).size, (slice).at

static inline Slice slice_of(const char *string) {
    return (Slice){string, strlen(string)};
}

static inline bool slice_equal(Slice a, Slice b) {
    return a.size == b.size && (a.size == 0 || memcmp(a.at, b.at, a.size) == 0);
}

/* Either may be NULL, which equals only NULL. */
static inline bool same_string(const char *a, const char *b) {
    return a == b || (a && b && strcmp(a, b) == 0);
}

/* Without ASCII white space and no-break spaces at either end. */
Slice slice_trim(Slice slice);
/* A terminated copy, for the caller to free. */
char *slice_copy(Slice slice);

/* A zeroed Text is empty. `at` is terminated whenever it is not NULL. */
typedef struct {
    char *at;
    size_t size;
    size_t capacity;
} Text;

void text_append(Text *text, Slice slice);
void text_add(Text *text, const char *string);
void text_add_char(Text *text, char c);
PRINTF_LIKE(2) void text_printf(Text *text, const char *format, ...);
__attribute__((format(printf, 2, 0))) void text_vprintf(Text *text, const char *format, va_list arguments);
void text_truncate(Text *text, size_t size);
/* Never NULL. */
const char *text_string(const Text *text);
Slice text_slice(const Text *text);
/* Hands the string to the caller and leaves the Text empty. */
char *text_take(Text *text);
void text_free(Text *text);

/* For the caller to free. */
PRINTF_LIKE(1) char *string_printf(const char *format, ...);
