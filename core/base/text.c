#include "core/base/text.h"

#include "core/base/vec.h"

#include <assert.h>
#include <stdio.h>

static const char NO_BREAK_SPACE[] = "\xc2\xa0";

static bool is_ascii_space(char c) {
    return c == ' ' || (c >= '\t' && c <= '\r');
}

Slice slice_trim(Slice slice) {
    for (;;) {
        if (slice.size >= 1 && is_ascii_space(slice.at[0]))
            slice = (Slice){slice.at + 1, slice.size - 1};
        else if (slice.size >= 1 && is_ascii_space(slice.at[slice.size - 1]))
            slice.size -= 1;
        else if (slice.size >= 2 && memcmp(slice.at, NO_BREAK_SPACE, 2) == 0)
            slice = (Slice){slice.at + 2, slice.size - 2};
        else if (slice.size >= 2 && memcmp(slice.at + slice.size - 2, NO_BREAK_SPACE, 2) == 0)
            slice.size -= 2;
        else
            return slice;
    }
}

char *slice_copy(Slice slice) {
    char *copy = mem_alloc(slice.size + 1, 1);
    if (slice.size > 0)
        memcpy(copy, slice.at, slice.size);
    copy[slice.size] = '\0';
    return copy;
}

void text_append(Text *text, Slice slice) {
    vec_reserve(text, text->size + slice.size + 1);
    if (slice.size > 0)
        memcpy(text->at + text->size, slice.at, slice.size);
    text->size += slice.size;
    text->at[text->size] = '\0';
}

void text_add(Text *text, const char *string) {
    text_append(text, slice_of(string));
}

void text_add_char(Text *text, char c) {
    text_append(text, (Slice){&c, 1});
}

void text_vprintf(Text *text, const char *format, va_list arguments) {
    va_list measured;
    va_copy(measured, arguments);
    const int size = vsnprintf(NULL, 0, format, measured);
    va_end(measured);
    assert(size >= 0);
    vec_reserve(text, text->size + (size_t)size + 1);
    (void)vsnprintf(text->at + text->size, (size_t)size + 1, format, arguments);
    text->size += (size_t)size;
}

void text_printf(Text *text, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    text_vprintf(text, format, arguments);
    va_end(arguments);
}

void text_truncate(Text *text, size_t size) {
    if (size < text->size) {
        text->size = size;
        text->at[size] = '\0';
    }
}

const char *text_string(const Text *text) {
    return text->at ? text->at : "";
}

Slice text_slice(const Text *text) {
    return (Slice){text_string(text), text->size};
}

char *text_take(Text *text) {
    char *string = text->at ? text->at : string_copy("");
    *text = (Text){0};
    return string;
}

void text_free(Text *text) {
    free(text->at);
    *text = (Text){0};
}

char *string_printf(const char *format, ...) {
    Text text = {0};
    va_list arguments;
    va_start(arguments, format);
    text_vprintf(&text, format, arguments);
    va_end(arguments);
    return text_take(&text);
}
