#include "config/yaml/syntax_error.h"

#include "config/messages.h"
#include "config/text_file.h"

#define NO_BREAK_SPACE "\xc2\xa0"

/* By a part of libyaml's problem or context; the first that fits wins. */
static const struct {
    const char *part;
    const char *cure;
} CURES[] = {
    {"escape", "inside \"...\" a backslash starts an escape, so use '...' for a regex or a Windows path"},
    {"hexdecimal", "inside \"...\" a backslash starts an escape, so use '...' for a regex or a Windows path"},
    {"an alias", "put text that starts with * in quotes"},
    {"an anchor", "put text that starts with & in quotes"},
    {"a tag", "put text that starts with ! in quotes"},
    {"a block scalar", "put text that starts with | or > in quotes"},
    {"quoted scalar", "close the quotes"},
    {"cannot start any token", "put text that starts with @, %, `, | or > in quotes"},
    {"mapping values are not allowed",
     "check the indentation and the colon of the line above, start comments with #, and put text that "
     "holds ': ' in quotes"},
    {"expected ':'", "write 'key: value', with a space after the colon, and start comments with #"},
    {"flow mapping", "close the {, and put text that holds any of ,:?[]{} in quotes"},
    {"flow sequence", "close the [, and put text that holds any of ,:?[]{} in quotes"},
    {"flow node", "put text that starts with [ or {, or holds any of ,:?[]{}, in quotes"},
    {"block", "line this up with the entries beside it, and put quotes around a whole value, not a part"},
};

static bool holds(Slice line, const char *part) {
    return memmem(line.at, line.size, part, strlen(part)) != NULL;
}

static bool is_indented_with_tab(Slice line) {
    size_t at = 0;
    while (at < line.size && line.at[at] == ' ')
        at++;
    return at < line.size && line.at[at] == '\t';
}

static const char *cure_for(const yaml_parser_t *parser, Slice text, uint32_t line_number) {
    const Slice line = text_line(text, line_number);
    if (line.size >= 3 && memcmp(line.at, "```", 3) == 0)
        return "remove the ``` lines, which are Markdown";
    if (is_indented_with_tab(line))
        return "indent with spaces, since YAML allows no tabs there";
    if (holds(line, NO_BREAK_SPACE))
        return "replace the no-break space on this line with a plain one";
    if (holds(text_line(text, line_number - 1), ":" NO_BREAK_SPACE))
        return "replace the no-break space on the line above with a plain one";
    if (holds(line, "“") || holds(line, "‘"))
        return "replace the curly quotes on this line with straight ones";
    for (size_t i = 0; i < COUNT_OF(CURES); i++)
        if (strstr(parser->problem, CURES[i].part) ||
            (parser->context && strstr(parser->context, CURES[i].part)))
            return CURES[i].cure;
    return "check the indentation, and start comments with #";
}

void describe_syntax_error(const yaml_parser_t *parser, Slice text, const char *path, Error *error) {
    if (!parser->problem) {
        error_set(error, "%s: out of memory", path);
        return;
    }
    if (parser->error == YAML_READER_ERROR) {
        error_set(error, "not valid YAML: %s; remove this character", parser->problem);
        error_locate(error, text_place(text, parser->problem_offset, path));
        return;
    }
    /* A missing colon or quote is noticed only later: the fault is where the key or text began. */
    const bool is_late = strstr(parser->problem, "expected ':'") || strstr(parser->problem, "end of stream");
    const yaml_mark_t mark = is_late ? parser->context_mark : parser->problem_mark;
    const Place place = {path, (uint32_t)mark.line + 1, (uint32_t)mark.column + 1};
    error_set(error, "not valid YAML: %s", parser->problem);
    if (parser->context && parser->context_mark.line != mark.line)
        error_extend(error, " %s that starts on line %zu", parser->context, parser->context_mark.line + 1);
    error_extend(error, "; %s", cure_for(parser, text, place.line));
    error_locate(error, place);
}

bool check_indentation(Slice text, const char *path, Error *error) {
    const char *end = text.at + text.size;
    for (const char *at = text.at; (at = memmem(at, (size_t)(end - at), NO_BREAK_SPACE, 2)); at += 2) {
        const char *start = at;
        while (start > text.at && start[-1] == ' ')
            start--;
        if (start == text.at || start[-1] == '\n')
            return FAIL_AT(error, text_place(text, (size_t)(at - text.at), path),
                           "this line is indented with a no-break space; indent with plain spaces");
    }
    return true;
}
