#include "collectors/files/track/checkpoint.h"

#include <inttypes.h>

enum { VERSION = 1, MARK_DIGITS = 8 };

static const char LOG_PREFIX[] = "log:";
static const char FILE_PREFIX[] = "file:";
static const char HEX_DIGITS[] = "0123456789abcdef";

/* These spell the enums, so that the stored text does not depend on their values. */
static const char *const COMPRESSIONS[] = {
    [COMPRESSION_UNKNOWN] = "unknown", [COMPRESSION_NONE] = "none",       [COMPRESSION_GZIP] = "gzip",
    [COMPRESSION_ZSTD] = "zstd",       [COMPRESSION_FOREIGN] = "foreign", NULL};
static const char *const PRESENCES[] = {
    [PRESENCE_HERE] = "here", [PRESENCE_DETACHED] = "detached", [PRESENCE_GONE] = "gone", NULL};
static const char *const ENDINGS[] = {
    [ENDING_CLOSED] = "closed", [ENDING_FLUSHED] = "flushed", [ENDING_RAGGED] = "ragged", NULL};
static const char *const ENCODINGS[] = {
    [ENCODING_UTF8] = "utf-8",        [ENCODING_UTF16_LE] = "utf-16le", [ENCODING_UTF16_BE] = "utf-16be",
    [ENCODING_UTF32_LE] = "utf-32le", [ENCODING_UTF32_BE] = "utf-32be", NULL};

/* Paths and half lines are bytes, and JSON holds only text: '%', NUL and what is not ASCII become %xx. */
static void add_escaped(Text *out, Slice bytes) {
    size_t start = 0;
    for (size_t i = 0; i < bytes.size; i++) {
        const unsigned char byte = (unsigned char)bytes.at[i];
        if (byte != '%' && byte != 0 && byte < 0x80)
            continue;
        text_append(out, (Slice){bytes.at + start, i - start});
        text_append(out, (Slice){(char[]){'%', HEX_DIGITS[byte >> 4], HEX_DIGITS[byte & 15]}, 3});
        start = i + 1;
    }
    text_append(out, (Slice){bytes.at + start, bytes.size - start});
}

static json_t *bytes_json(Slice bytes) {
    Text escaped = {0};
    add_escaped(&escaped, bytes);
    json_t *json = json_stringn_nocheck(text_string(&escaped), escaped.size);
    text_free(&escaped);
    return json;
}

static json_t *path_json(const Catalog *catalog, const char *path) {
    return bytes_json(slice_of(path_below(path, catalog->base)));
}

static json_t *sample_json(Sample sample) {
    return json_pack("[I,o]", (json_int_t)sample.offset, json_sprintf("%016" PRIx64, sample.hash));
}

static json_t *marks_json(const Fingerprint *fingerprint) {
    char digits[MARK_LIMIT * MARK_DIGITS];
    const size_t size = (size_t)fingerprint->mark_count * MARK_DIGITS;
    for (size_t i = 0; i < size; i++)
        digits[i] = HEX_DIGITS[fingerprint->marks[i / MARK_DIGITS] >> (28 - i % MARK_DIGITS * 4) & 15];
    return json_stringn_nocheck(digits, size);
}

/* What is absent is zero, false or empty, which keeps the usual checkpoint short. */
static void put_number(json_t *object, const char *key, uint64_t number) {
    if (number != 0)
        json_object_set_new_nocheck(object, key, json_integer((json_int_t)number));
}

static void put_flag(json_t *object, const char *key, bool flag) {
    if (flag)
        json_object_set_new_nocheck(object, key, json_true());
}

static void put_bytes(json_t *object, const char *key, Slice bytes) {
    if (bytes.size > 0)
        json_object_set_new_nocheck(object, key, bytes_json(bytes));
}

static void put_lines(json_t *object, const LineSplitter *lines) {
    put_number(object, "lines", lines->line_count);
    put_bytes(object, "encoding", slice_of(lines->knows_encoding ? ENCODINGS[lines->encoding] : ""));
    put_bytes(object, "undecoded", text_slice(&lines->undecoded));
    put_bytes(object, "held", text_slice(&lines->held));
    put_flag(object, "skipping", lines->is_skipping);
    put_flag(object, "after_cr", lines->is_after_cr);
}

static json_t *generation_json(const Catalog *catalog, const Generation *generation) {
    const Family *family = generation->family;
    json_t *object =
        json_pack("{s:i, s:o, s:o, s:o, s:s, s:s, s:s, s:o, s:o, s:o}", "version", VERSION, "log",
                  path_json(catalog, generation->log->key), "family", path_json(catalog, family->path),
                  "path", path_json(catalog, generation->path), "presence", PRESENCES[generation->presence],
                  "compression", COMPRESSIONS[generation->compression], "ending", ENDINGS[generation->ending],
                  "content", sample_json(generation->content.end), "marks", marks_json(&generation->content),
                  "disk", sample_json(generation->disk));
    put_number(object, "horizon_ns", (uint64_t)family->horizon_ns);
    put_flag(object, "rotates", family->rotates);
    put_number(object, "order", generation->order);
    put_number(object, "copy_of", generation->copy_of);
    put_flag(object, "was_live", generation->was_live);
    put_flag(object, "was_copied", generation->was_copied);
    put_number(object, "inode", generation->file.inode);
    put_number(object, "birth_ns", (uint64_t)generation->file.birth_ns);
    put_number(object, "modified_ns", (uint64_t)generation->modified_ns);
    json_object_set_new_nocheck(object, "end", sample_json(generation_disk_end(generation)));
    put_number(object, "resume_disk", generation->resume.disk);
    put_number(object, "resume_content", generation->resume.decoded);
    put_number(object, "expected_size", generation->expected_size);
    put_number(object, "damage_end", generation->damage_end);
    put_flag(object, "at_end", generation->is_at_end);
    put_lines(object, &generation->lines);
    return object;
}

static json_t *log_json(const Log *log) {
    json_t *problems = json_array();
    for (size_t i = 0; i < log->problems.count; i++)
        json_array_append_new(problems, bytes_json(slice_of(log->problems.at[i])));
    json_t *object = json_pack(
        "{s:i, s:o, s:o, s:o, s:o}", "version", VERSION, "name", bytes_json(slice_of(log->name)), "source",
        bytes_json(slice_of(log->source_path)), "problems", problems, "parser", log_parser_save(log->parser));
    put_number(object, "problem_count", log->problem_count);
    put_bytes(object, "hint", slice_of(log->hint ? log->hint : ""));
    return object;
}

static void add_checkpoint(Batch *batch, char *key, json_t *state) {
    vec_push(&batch->checkpoints, (Checkpoint){key, state ? json_dumps(state, JSON_COMPACT) : NULL});
    json_decref(state);
}

static char *generation_key(uint64_t id) {
    return string_printf("%s%" PRIu64, FILE_PREFIX, id);
}

static char *log_checkpoint_key(const Catalog *catalog, const Log *log) {
    Text key = {0};
    text_add(&key, LOG_PREFIX);
    add_escaped(&key, slice_of(path_below(log->key, catalog->base)));
    return text_take(&key);
}

static bool add_log(const Catalog *catalog, Log *log, Batch *batch) {
    const bool is_stored = catalog->options.mode == COLLECT_FOLLOW;
    bool has_changed = log->is_unsaved;
    if (log->is_unsaved)
        log_parser_flush(log->parser, batch);
    if (log->is_unsaved && is_stored)
        add_checkpoint(batch, log_checkpoint_key(catalog, log), log_json(log));
    log->is_unsaved = false;
    for (size_t i = 0; i < log->generations.count; i++) {
        Generation *generation = log->generations.at[i];
        if (generation->is_unsaved && is_stored)
            add_checkpoint(batch, generation_key(generation->id), generation_json(catalog, generation));
        has_changed |= generation->is_unsaved;
        generation->is_unsaved = false;
    }
    return has_changed;
}

bool checkpoints_add(Catalog *catalog, Batch *batch) {
    for (size_t i = 0; i < catalog->forgotten.count && catalog->options.mode == COLLECT_FOLLOW; i++)
        add_checkpoint(batch, generation_key(catalog->forgotten.at[i]), NULL);
    catalog->forgotten.count = 0;
    bool has_changed = batch->checkpoints.count > 0;
    for (size_t i = 0; i < catalog->logs.count; i++)
        has_changed |= add_log(catalog, catalog->logs.at[i], batch);
    return has_changed;
}

/* Remembers the first field that is not as it should be, so that the others need no check of their own. */
typedef struct {
    const json_t *object;
    const char *bad_field;
} Fields;

static void expect(Fields *fields, const char *key, bool is_right) {
    if (!is_right && !fields->bad_field)
        fields->bad_field = key;
}

static uint64_t get_number(Fields *fields, const char *key) {
    const json_t *value = json_object_get(fields->object, key);
    expect(fields, key, !value || json_is_integer(value));
    return (uint64_t)json_integer_value(value);
}

static bool get_flag(Fields *fields, const char *key) {
    const json_t *value = json_object_get(fields->object, key);
    expect(fields, key, !value || json_is_boolean(value));
    return json_is_true(value);
}

static bool read_hex(const char *digits, size_t count, uint64_t *value) {
    *value = 0;
    for (size_t i = 0; i < count; i++) {
        const char *digit = digits[i] ? strchr(HEX_DIGITS, digits[i]) : NULL;
        if (!digit)
            return false;
        *value = *value << 4 | (uint64_t)(digit - HEX_DIGITS);
    }
    return true;
}

static Text unescaped(const char *text) {
    Text bytes = {0};
    for (const char *at = text ? text : ""; *at; at++) {
        uint64_t byte = (unsigned char)*at;
        uint64_t value = 0;
        if (*at == '%' && read_hex(at + 1, 2, &value)) {
            byte = value;
            at += 2;
        }
        text_add_char(&bytes, (char)byte);
    }
    return bytes;
}

static Text get_bytes(Fields *fields, const char *key) {
    const json_t *value = json_object_get(fields->object, key);
    expect(fields, key, !value || json_is_string(value));
    return unescaped(json_string_value(value));
}

static char *get_string(Fields *fields, const char *key) {
    Text bytes = get_bytes(fields, key);
    expect(fields, key, bytes.size > 0);
    return text_take(&bytes);
}

/* Frees `path`. */
static char *absolute(const Catalog *catalog, char *path) {
    char *whole = path[0] == '/' ? string_copy(path) : string_printf("%s/%s", catalog->base, path);
    free(path);
    return whole;
}

static unsigned get_choice(Fields *fields, const char *key, const char *const *choices) {
    const char *text = json_string_value(json_object_get(fields->object, key));
    for (unsigned i = 0; text && choices[i]; i++)
        if (strcmp(text, choices[i]) == 0)
            return i;
    expect(fields, key, false);
    return 0;
}

static Sample get_sample(Fields *fields, const char *key) {
    json_int_t offset = 0;
    const char *digits = "";
    Sample sample = {0};
    expect(fields, key,
           json_unpack(json_object_get(fields->object, key), "[I,s]", &offset, &digits) == 0 && offset >= 0 &&
               read_hex(digits, 16, &sample.hash));
    sample.offset = (uint64_t)offset;
    return sample;
}

static Fingerprint get_fingerprint(Fields *fields) {
    Fingerprint fingerprint = {.end = get_sample(fields, "content")};
    const char *digits = json_string_value(json_object_get(fields->object, "marks"));
    uint64_t mark = 0;
    for (; digits && fingerprint.mark_count < MARK_LIMIT && read_hex(digits, MARK_DIGITS, &mark);
         digits += MARK_DIGITS)
        fingerprint.marks[fingerprint.mark_count++] = (uint32_t)mark;
    expect(fields, "marks", digits && !*digits);
    return fingerprint;
}

static LineSplitter get_lines(Fields *fields) {
    const bool knows_encoding = json_object_get(fields->object, "encoding");
    return (LineSplitter){
        .line_count = get_number(fields, "lines"),
        .knows_encoding = knows_encoding,
        .encoding = knows_encoding ? (Encoding)get_choice(fields, "encoding", ENCODINGS) : ENCODING_UTF8,
        .undecoded = get_bytes(fields, "undecoded"),
        .held = get_bytes(fields, "held"),
        .is_skipping = get_flag(fields, "skipping"),
        .is_after_cr = get_flag(fields, "after_cr"),
    };
}

static void get_progress(Fields *fields, Generation *generation) {
    generation->order = get_number(fields, "order");
    generation->copy_of = get_number(fields, "copy_of");
    generation->was_live = get_flag(fields, "was_live");
    generation->was_copied = get_flag(fields, "was_copied");
    generation->presence = (Presence)get_choice(fields, "presence", PRESENCES);
    generation->file = (FileId){get_number(fields, "inode"), (int64_t)get_number(fields, "birth_ns")};
    generation->modified_ns = (int64_t)get_number(fields, "modified_ns");
    generation->compression = (Compression)get_choice(fields, "compression", COMPRESSIONS);
    const Sample end = get_sample(fields, "end");
    generation->size = end.offset;
    generation->end_hash = end.hash;
    generation->content = get_fingerprint(fields);
    generation->disk = get_sample(fields, "disk");
    generation->resume = (Position){get_number(fields, "resume_disk"), get_number(fields, "resume_content")};
    expect(fields, "resume_content", generation->resume.decoded <= generation->content.end.offset);
    generation->expected_size = get_number(fields, "expected_size");
    generation->damage_end = get_number(fields, "damage_end");
    generation->is_at_end = get_flag(fields, "at_end");
    generation->ending = (Ending)get_choice(fields, "ending", ENDINGS);
    generation->lines = get_lines(fields);
}

static void restore_generation(Catalog *catalog, const char *number, Fields *fields, uint64_t now_ms) {
    char *end = NULL;
    const uint64_t id = strtoull(number, &end, 10);
    expect(fields, "key", id > 0 && id < INT64_MAX && !*end);
    char *path = absolute(catalog, get_string(fields, "path"));
    char *family_path = absolute(catalog, get_string(fields, "family"));
    char *log_key = absolute(catalog, get_string(fields, "log"));
    Generation *generation = generation_new(id, path);
    get_progress(fields, generation);
    generation->grown_ms = now_ms;
    const int64_t horizon_ns = (int64_t)get_number(fields, "horizon_ns");
    const bool rotates = get_flag(fields, "rotates");
    if (fields->bad_field) {
        generation_free(generation, &catalog->pool);
    } else {
        Family *family = catalog_family(catalog, slice_of(family_path));
        family->horizon_ns = MAX_OF(family->horizon_ns, horizon_ns);
        family->rotates |= rotates;
        family_add(family, generation);
        generation->log = catalog_log(catalog, log_key);
        vec_push(&generation->log->generations, generation);
        catalog_index_file(catalog, generation);
        catalog->next_id = MAX_OF(catalog->next_id, id + 1);
    }
    free(path);
    free(family_path);
    free(log_key);
}

static void get_problems(Fields *fields, Log *log) {
    const json_t *problems = json_object_get(fields->object, "problems");
    expect(fields, "problems", json_is_array(problems));
    for (size_t i = 0; i < json_array_size(problems); i++) {
        Text problem = unescaped(json_string_value(json_array_get(problems, i)));
        vec_push(&log->problems, text_take(&problem));
    }
    log->problem_count = get_number(fields, "problem_count");
    log->hint = get_bytes(fields, "hint").at;
}

static bool restore_log(Catalog *catalog, const char *escaped_key, Fields *fields, uint64_t now_ms,
                        Error *error) {
    Text relative = unescaped(escaped_key);
    char *key = absolute(catalog, text_take(&relative));
    Log *log = catalog_log(catalog, key);
    free(key);
    if (log->name)
        return FAIL(error, "it is there twice");
    char *name = get_string(fields, "name");
    catalog_name_log(catalog, log, name);
    free(name);
    Text source_path = get_bytes(fields, "source");
    log->source_path = text_take(&source_path);
    get_problems(fields, log);
    log->saved_parser = json_incref(json_object_get(fields->object, "parser"));
    expect(fields, "parser", log->saved_parser);
    return fields->bad_field ||
           catalog_bind_log(catalog, log, catalog_source_named(catalog, log->source_path), now_ms, error);
}

static bool restore(Catalog *catalog, const char *key, Fields *fields, uint64_t now_ms, Error *error) {
    const uint64_t version = get_number(fields, "version");
    if (version > VERSION)
        return FAIL(error, "it is of version %" PRIu64 ", from a newer probcov; use that one", version);
    expect(fields, "version", version > 0);
    if (strncmp(key, FILE_PREFIX, strlen(FILE_PREFIX)) == 0)
        restore_generation(catalog, key + strlen(FILE_PREFIX), fields, now_ms);
    else if (strncmp(key, LOG_PREFIX, strlen(LOG_PREFIX)) != 0)
        expect(fields, "key", false);
    else if (!restore_log(catalog, key + strlen(LOG_PREFIX), fields, now_ms, error))
        return false;
    return !fields->bad_field ||
           FAIL(error, "its '%s' is damaged; restore the store from a backup", fields->bad_field);
}

bool checkpoint_restore(Catalog *catalog, const char *key, const char *state, uint64_t now_ms, Error *error) {
    json_t *object = json_loads(state, JSON_ALLOW_NUL, NULL);
    const bool is_restored = json_is_object(object)
                                 ? restore(catalog, key, &(Fields){.object = object}, now_ms, error)
                                 : FAIL(error, "it is not a JSON object; restore the store from a backup");
    json_decref(object);
    if (!is_restored)
        error_wrap(error, "read position '%s'", key);
    return is_restored;
}
