#include "config/import/json_source.h"

#include "config/text_file.h"
#include "core/base/memory.h"

static bool starts_with(Slice text, size_t at, const char *prefix) {
    return text.size - at >= strlen(prefix) && memcmp(text.at + at, prefix, strlen(prefix)) == 0;
}

/* The offset after the next `end`, or `otherwise`. */
static size_t skip_past(Slice text, size_t at, const char *end, size_t otherwise) {
    const char *found = memmem(text.at + at, text.size - at, end, strlen(end));
    return found ? (size_t)(found - text.at) + strlen(end) : otherwise;
}

size_t skip_space_and_comments(Slice text, size_t at) {
    for (size_t before = SIZE_MAX; at < text.size && at != before;) {
        before = at;
        if (strchr(" \t\n", text.at[at]))
            at++;
        else if (starts_with(text, at, "//") || text.at[at] == '#')
            at = skip_past(text, at, "\n", text.size);
        else if (starts_with(text, at, "/*"))
            at = skip_past(text, at + 2, "*/", at);
    }
    return at;
}

/* Past a string, a number or a word, or else one character. */
static size_t skip_token(Slice text, size_t at) {
    if (text.at[at] == '"') {
        for (at++; at < text.size && text.at[at] != '"'; at++)
            at += text.at[at] == '\\';
        return MIN_OF(at + 1, text.size);
    }
    const size_t size = strcspn(text.at + at, " \t\n\"{}[],:/#");
    return at + MAX_OF(size, 1);
}

/* Spaces take the comments' place, so that offsets stay true. */
static char *without_comments(Slice text) {
    char *blanked = slice_copy(text);
    for (size_t at = 0; at < text.size;) {
        const size_t end = skip_space_and_comments(text, at);
        memset(blanked + at, ' ', end - at);
        if (end == text.size || starts_with(text, end, "/*"))
            break;
        at = skip_token(text, end);
    }
    return blanked;
}

static const char *cure_for(const json_error_t *failure) {
    switch (json_error_code(failure)) {
    case json_error_premature_end_of_input:
        return "is the file cut short?";
    case json_error_duplicate_key:
        return "remove one of the two";
    case json_error_end_of_input_expected:
        return "a file holds one JSON object, so remove what follows it";
    default:
        return "check the commas, quotes and brackets just before this";
    }
}

json_t *json_source_parse(Slice text, const char *path, Error *error) {
    char *blanked = without_comments(text);
    json_error_t failure;
    json_t *root = json_loadb(blanked, text.size, JSON_REJECT_DUPLICATES, &failure);
    free(blanked);
    if (!root) {
        error_set(error, "not valid JSON: %s; %s", failure.text, cure_for(&failure));
        error_locate(error, text_place(text, (size_t)MAX_OF(failure.position - 1, 0), path));
    }
    return root;
}

/* Counts the keys and values that come before `wanted` in the file. The parser has bounded the depth. */
static bool count_before(const json_t *node, const json_t *wanted, size_t *count) {
    if (node == wanted)
        return true;
    ++*count;
    for (size_t i = 0; i < json_array_size(node); i++)
        if (count_before(json_array_get(node, i), wanted, count))
            return true;
    json_t *object = (json_t *)node;
    for (void *pair = json_object_iter(object); pair; pair = json_object_iter_next(object, pair)) {
        ++*count;
        if (count_before(json_object_iter_value(pair), wanted, count))
            return true;
    }
    return false;
}

Place json_source_place(Slice text, const char *path, const json_t *root, const json_t *node) {
    size_t count = 0;
    if (!count_before(root, node, &count))
        return (Place){.file = path};
    size_t at = skip_space_and_comments(text, 0);
    while (at < text.size && (strchr("}],:", text.at[at]) || count-- > 0))
        at = skip_space_and_comments(text, skip_token(text, at));
    return text_place(text, at, path);
}
