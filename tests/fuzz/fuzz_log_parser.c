/* The first line names a format or a preset; "rule REGEX" compiles a rule. The others are a log, which must
 * read the same with and without a restart after each line. */
#include "collectors/parse/log_parser.h"
#include "collectors/parse/presets.h"
#include "collectors/parse/scan.h"
#include "core/base/hash.h"
#include "core/base/unicode.h"

#include <assert.h>

enum { LINE_LIMIT = 400 };

static const RuleSpec RULES[] = {
    {.where = {{"kind", "out"}}, .output = "${.text}", .partial = true},
    {.match = "BEGIN ?(?<test>\\S*)(?<output>.*)", .event = RULE_BEGIN},
    {.match = "ONLY (?<test>\\S+)", .event = RULE_RESULT, .alone = true},
    {.match = "END ?(?<test>\\S*) ?(?<verdict>\\w*)", .event = RULE_END},
    {.match = "(?:(?<test>\\w+)/)?<(?<kind>\\w*)>", .action = "do_$kind", .repeat = true},
};

static bool choose_source(const char *choice, Source *source) {
    Error error;
    const bool is_own_rule = strncmp(choice, "rule ", 5) == 0;
    const RuleSpec own = {.match = is_own_rule ? choice + 5 : NULL, .action = "$0", .repeat = true};
    GrammarSpec spec = {.rules = RULES, .rule_count = COUNT_OF(RULES)};
    if (is_own_rule)
        spec = (GrammarSpec){.rules = &own, .rule_count = 1};
    else if (strcmp(choice, "jsonl") == 0)
        spec.syntax = SYNTAX_JSONL;
    else if (preset_find(choice, &error))
        spec.preset = choice;
    else if (strcmp(choice, "regex") != 0)
        spec = (GrammarSpec){0};
    if (!source_init(source, "*", "/", &spec, &error))
        return false;
    source->line_limit = LINE_LIMIT;
    return true;
}

/* The digest does not depend on how tests are cut into pieces. */
static Batch *digest_batch(Batch *batch, uint64_t *digest) {
    for (size_t i = 0; i < batch->pieces.count; i++) {
        const TestPiece *piece = &batch->pieces.at[i];
        const Slice test = names_slice(&batch->texts, piece->test);
        *digest += piece->starts +
                   (piece->finishes ? hash_bytes(piece->serial * 4 + piece->verdict, test.at, test.size) : 0);
        for (size_t j = 0; j < piece->step_count; j++) {
            const Step *step = &batch->steps.at[piece->first_step + j];
            const Slice name = names_slice(&batch->names, step->name);
            assert(name.size > 0 && utf8_valid_size(name) == name.size);
            *digest += hash_bytes(piece->serial << 32 | step->line, name.at, name.size);
        }
    }
    Batch *next = batch_new(batch->next_serial);
    batch_free(batch);
    return next;
}

static LogParser *restart(LogParser *parser, const Source *source) {
    Error error;
    json_t *saved = log_parser_save(parser);
    log_parser_free(parser);
    parser = log_parser_new(source, "log");
    if (!log_parser_restore(parser, saved, 0, &error))
        abort();
    json_decref(saved);
    return parser;
}

static uint64_t digest_status(const LogParser *parser) {
    LogStatus status = {0};
    log_parser_describe(parser, &status);
    const uint64_t digest =
        hash_bytes(status.sample_line, &status.lines, sizeof status.lines) + !status.problem;
    free(status.sample);
    free(status.problem);
    free(status.hint);
    return digest;
}

static uint64_t read_log(const Source *source, Slice log, bool restarts) {
    LogParser *parser = log_parser_new(source, "log");
    Batch *batch = batch_new(0);
    uint64_t digest = 0;
    for (uint64_t number = 1; log.size > 0; number++) {
        const Slice text = take_line(&log);
        char *exact = mem_copy(text.at, text.size, 1);
        if (text.size > LINE_LIMIT)
            log_parser_skip_long(parser, number, text);
        else
            log_parser_feed(parser, &(Line){{exact, text.size}, number}, 1, 0, batch);
        free(exact);
        if (restarts) {
            log_parser_flush(parser, batch);
            batch = digest_batch(batch, &digest);
            parser = restart(parser, source);
        }
    }
    log_parser_finish(parser, batch);
    batch_free(digest_batch(batch, &digest));
    digest += digest_status(parser);
    log_parser_free(parser);
    return digest;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    Slice log = {(const char *)data, size};
    if (size == 0 || memchr(data, '\0', size) || utf8_valid_size(log) < size)
        return 0;
    char *choice = slice_copy(take_line(&log));
    Source source;
    if (choose_source(choice, &source)) {
        if (read_log(&source, log, false) != read_log(&source, log, true))
            abort();
        source_free(&source);
    }
    free(choice);
    return 0;
}
