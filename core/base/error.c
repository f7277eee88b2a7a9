#include "core/base/error.h"

static void store(Error *error, Text *text) {
    static const char ELLIPSIS[] = "...";
    if (text->size >= ERROR_SIZE) {
        size_t size = ERROR_SIZE - sizeof ELLIPSIS;
        while (size > 0 && ((unsigned char)text->at[size] & 0xc0) == 0x80)
            size--;
        text_truncate(text, size);
        text_add(text, ELLIPSIS);
    }
    memcpy(error->message, text_string(text), text->size + 1);
    text_free(text);
}

void error_set(Error *error, const char *format, ...) {
    Text text = {0};
    va_list arguments;
    va_start(arguments, format);
    text_vprintf(&text, format, arguments);
    va_end(arguments);
    store(error, &text);
}

void error_wrap(Error *error, const char *format, ...) {
    Text text = {0};
    va_list arguments;
    va_start(arguments, format);
    text_vprintf(&text, format, arguments);
    va_end(arguments);
    text_printf(&text, ": %s", error->message);
    store(error, &text);
}

void error_locate(Error *error, Place place) {
    if (!place.file)
        return;
    if (place.line == 0)
        error_wrap(error, "%s", place.file);
    else if (place.column == 0)
        error_wrap(error, "%s:%u", place.file, place.line);
    else
        error_wrap(error, "%s:%u:%u", place.file, place.line, place.column);
}
