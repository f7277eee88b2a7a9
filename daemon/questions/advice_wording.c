#include "daemon/questions/advice_wording.h"

#include "core/base/unicode.h"
#include "daemon/render/fields.h"

void say(Text *out, Style style, Tone tone, const char *format, ...) {
    Text line = {0};
    va_list arguments;
    va_start(arguments, format);
    text_vprintf(&line, format, arguments);
    va_end(arguments);
    add_line(out, style, tone, 0, text_string(&line));
    text_free(&line);
}

static void add_name(Text *out, const char *name) {
    if (*name && !strpbrk(name, " \t,:#\"'\\{")) {
        text_add(out, name);
        return;
    }
    text_add_char(out, '"');
    for (; *name; name++) {
        if (*name == '"' || *name == '\\')
            text_add_char(out, '\\');
        text_add_char(out, *name);
    }
    text_add_char(out, '"');
}

void add_trace_phrase(Text *out, const json_t *names) {
    for (size_t i = 0; i < json_array_size(names); i++) {
        const char *name = json_string_value(json_array_get(names, i));
        text_add(out, i > 0 ? " " : "");
        add_name(out, name ? name : "?");
    }
}

Figure chance_figure(double probability, bool decided) {
    Figure figure = percent_figure(probability, decided);
    if (probability > 0 && probability < 0.01)
        (void)snprintf(figure.text, sizeof figure.text, "%.2g%%", probability * 100);
    return figure;
}

Figure gain_figure(double gain) {
    Figure figure;
    (void)snprintf(figure.text, sizeof figure.text, gain < 0.1 ? "%.2g" : "%.2f", gain);
    return figure;
}
