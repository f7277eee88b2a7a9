/* The inside of a LogParser, shared by the files that read each format. */
#pragma once

#include "collectors/parse/findings.h"
#include "collectors/parse/grammar.h"
#include "collectors/parse/log_parser.h"
#include "collectors/parse/tracker.h"

/* What became of a line. Where it meets several fates, the last of these counts. */
typedef enum { FATE_BLANK, FATE_NO_RULE, FATE_NO_TEST, FATE_MATCHED, FATE_MALFORMED, FATE_TOO_LONG } Fate;

/* The pieces so far of a line that a container runtime split. */
typedef struct {
    Text text;
    bool is_too_long; /* then `text` is only its start */
} SplitLine;

enum { STREAM_COUNT = 2 };

/* Room for one rule's expanded templates, which must last while later rules read its output. */
typedef struct {
    Text texts[RULE_TEXT_COUNT];
} RuleScratch;

struct LogParser {
    const Source *source;
    const Grammar *grammar;
    char *log;
    Syntax syntax; /* SYNTAX_AUTO until the first line tells */
    bool is_paused;
    unsigned drain_depth; /* above 0 while partial output is being read for the last time */
    Tracker tracker;
    Findings findings;
    SplitLine split[STREAM_COUNT];

    Fate fate; /* of the line being read */
    Matcher matcher;
    FieldValue *values;
    RuleScratch *scratch;
    Text role_scratch[ROLE_COUNT];
    Text spare;
    Text unwrapped;
};

/* events.c: what a line can mean, whatever its format. */

static inline void parser_meet(LogParser *parser, Fate fate) {
    parser->fate = MAX_OF(parser->fate, fate);
}

/* Puts the log and the line before the message. */
PRINTF_LIKE(3) void parser_report(LogParser *parser, FindingKind kind, const char *format, ...);
/* Finishes the running test with that id first. */
void parser_begin(LogParser *parser, Slice id, Slice title);
void parser_name(LogParser *parser, Slice id, Slice name);
void parser_verdict(LogParser *parser, Slice id, Slice word);
void parser_end(LogParser *parser, Slice id, Slice title, Slice word);
/* For a test that no line ends. */
void parser_close(LogParser *parser, RunningTest *test);
/* With an empty id, all of them. */
void parser_close_others(LogParser *parser, Slice id);

/* Each format's reader takes a line that is not blank. */
void read_traces_line(LogParser *parser, Slice line);
void read_jsonl_line(LogParser *parser, Slice line);
void read_regex_line(LogParser *parser, Slice line);

/* rule_format.c */

typedef struct {
    Slice text;
    Slice test;      /* the id where a rule gives none */
    uint64_t fields; /* those present in the parser's `values` */
} Subject;

/* The fields that the parser's `values` hold. */
uint64_t present_fields(const LogParser *parser);
/* False where no rule matched. */
bool apply_rules(LogParser *parser, const Subject *subject);
void clear_rule_scratch(const Grammar *grammar, RuleScratch *scratch);
/* Reads the output that still waits for its newline. */
void drain_partial(LogParser *parser, RunningTest *test);

/* jsonl_format.c: for a line that should have been a JSON object. */
void report_bad_json(LogParser *parser, Slice line);

/* log_parser.c: reads and counts one line of the log itself, free of any container's wrapping. */
void parser_read_line(LogParser *parser, Slice line);
void parser_skip_bad_json(LogParser *parser, Slice line);
/* Reports the line being read as too long. */
void parser_too_long(LogParser *parser);

/* container.c */

/* False where the line is not wrapped. */
bool unwrap_line(LogParser *parser, Slice line);
/* Reads the split lines whose ends never came. */
void drain_split_lines(LogParser *parser);
