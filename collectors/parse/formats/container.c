/* Docker's json-file and Kubernetes' CRI logs wrap each line, and split long ones into pieces. */
#include "collectors/parse/json/json_token.h"
#include "collectors/parse/parser_state.h"

/* "2024-01-02T03:04:05Z", up to one with nanoseconds and a zone. */
enum { SHORTEST_TIME = 20, LONGEST_TIME = 35, STREAM_NAME_SIZE = 6 };

static SplitLine *find_stream(LogParser *parser, Slice name) {
    return slice_equal(name, LITERAL("stdout"))   ? &parser->split[0]
           : slice_equal(name, LITERAL("stderr")) ? &parser->split[1]
                                                  : NULL;
}

static void read_joined(LogParser *parser, SplitLine *split) {
    Slice rest = text_slice(&split->text);
    if (split->is_too_long)
        log_parser_skip_long(parser, parser->tracker.line, rest);
    else
        parser_read_line(parser, take_line(&rest));
    text_free(&split->text);
    split->is_too_long = false;
}

static void add_piece(LogParser *parser, SplitLine *split, Slice piece, bool is_last) {
    if (is_last && split->text.size == 0 && !split->is_too_long) {
        parser_read_line(parser, piece);
        return;
    }
    split->is_too_long |= split->text.size + piece.size > log_parser_line_limit(parser);
    if (split->is_too_long)
        text_truncate(&split->text, excerpt(text_slice(&split->text)).size);
    else
        text_append(&split->text, piece);
    if (is_last)
        read_joined(parser, split);
}

/* TIME STREAM TAGS TEXT, where the first tag is F for a full line or P for a part. */
static bool unwrap_cri(LogParser *parser, Slice line) {
    if (line.size < SHORTEST_TIME || line.at[10] != 'T' || line.at[4] != '-' || !is_digit(line.at[0]))
        return false;
    const char *end = line.at + line.size;
    const char *space = scan_either(line.at + SHORTEST_TIME, end, ' ', ' ');
    if (space - line.at > LONGEST_TIME || end - space < STREAM_NAME_SIZE + 3)
        return false;
    SplitLine *split = space[1] == 's' ? find_stream(parser, (Slice){space + 1, STREAM_NAME_SIZE}) : NULL;
    const char *tags = space + STREAM_NAME_SIZE + 2;
    if (!split || tags[-1] != ' ' || (*tags != 'F' && *tags != 'P'))
        return false;
    if (tags + 1 < end && tags[1] != ' ' && tags[1] != ':')
        return false;
    const char *text = scan_either(tags, end, ' ', ' ');
    add_piece(parser, split, slice_between(text + (text < end), end), *tags == 'F');
    return true;
}

static inline bool starts_with_key(Slice line, Slice key) {
    const char *end = line.at + line.size;
    const char *at = skip_json_space(line.at + 1, end);
    return (size_t)(end - at) >= key.size && scan_starts_with(at, key);
}

/* {"log":"TEXT\n","stream":"stdout",...}, where a part has no newline. */
static bool unwrap_docker(LogParser *parser, Slice line) {
    const FieldSet *fields = &parser->grammar->docker_fields;
    FieldValue values[DOCKER_FIELD_COUNT];
    if (!fields_pick(fields, line, values)) {
        parser_skip_bad_json(parser, line);
        return true;
    }
    for (uint32_t i = DOCKER_ACTION; i < fields->count; i++)
        if (values[i].kind != FIELD_ABSENT)
            return false;
    SplitLine *split = find_stream(parser, values[DOCKER_STREAM].raw);
    if (!split || values[DOCKER_LOG].kind == FIELD_ABSENT || values[DOCKER_LOG].kind == FIELD_COMPOUND)
        return false;
    for (Slice rest = field_text(fields, values, DOCKER_LOG, &parser->unwrapped); rest.size > 0;) {
        const Slice piece = take_line(&rest);
        add_piece(parser, split, piece, rest.at[-1] == '\n');
    }
    return true;
}

bool unwrap_line(LogParser *parser, Slice line) {
    if (line.size == 0 || line.at[0] != '{')
        return unwrap_cri(parser, line);
    return (starts_with_key(line, LITERAL("\"log\"")) || starts_with_key(line, LITERAL("\"stream\""))) &&
           unwrap_docker(parser, line);
}

void drain_split_lines(LogParser *parser) {
    for (size_t i = 0; i < STREAM_COUNT; i++)
        if (parser->split[i].text.size > 0 || parser->split[i].is_too_long)
            read_joined(parser, &parser->split[i]);
}
