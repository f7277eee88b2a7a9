#include "config/messages.h"

#include "core/base/spelling.h"

void warn_at(StringVec *warnings, Place place, const char *format, ...) {
    Text text = {0};
    va_list arguments;
    va_start(arguments, format);
    text_vprintf(&text, format, arguments);
    va_end(arguments);
    Error warning;
    error_set(&warning, "%s", text_string(&text));
    error_locate(&warning, place);
    vec_push(warnings, string_copy(warning.message));
    text_free(&text);
}

bool error_extend(Error *error, const char *format, ...) {
    Text text = {0};
    text_add(&text, error->message);
    va_list arguments;
    va_start(arguments, format);
    text_vprintf(&text, format, arguments);
    va_end(arguments);
    error_set(error, "%s", text_string(&text));
    text_free(&text);
    return false;
}

bool error_offer(Error *error, Slice typed, const char *const *choices, size_t count) {
    const char *nearest = nearest_string(typed, choices, count);
    if (nearest)
        return error_extend(error, "; did you mean '%s'?", nearest);
    for (size_t i = 0; i < count; i++)
        error_extend(error, "%s%s", i == 0 ? "; use " : i + 1 < count ? ", " : " or ", choices[i]);
    return false;
}
