/* What became of a log's lines: counts, a sample of the skipped ones, and what to tell the user. */
#pragma once

#include "collectors/log_status.h"
#include "core/base/text.h"

/* The first of a kind of trouble, and how often it came. */
typedef struct {
    char *message; /* with its place; NULL while the count is 0 */
    uint64_t count;
} Finding;

/* The values are stored. */
typedef enum {
    FINDING_LOSS,  /* events may be missing */
    FINDING_STRAY, /* a name outside any test */
    FINDING_ODD,   /* nothing is lost, but the user should know */
    FINDING_COUNT,
} FindingKind;

typedef struct {
    LineCounts lines;
    char *sample; /* the first line skipped for the gravest reason so far */
    uint64_t sample_line;
    SkipReason sample_reason;
    Finding first[FINDING_COUNT];
    bool has_matched; /* these two outlast a reset */
    bool has_names;
} Findings;

/* Cuts a text to a length that suits a message, between characters. */
Slice excerpt(Slice text);

void findings_keep_sample(Findings *findings, SkipReason reason, uint64_t number, Slice text);

static inline void findings_skip(Findings *findings, SkipReason reason, uint64_t number, Slice text) {
    findings->lines.read++;
    findings->lines.skipped[reason]++;
    if (reason > findings->sample_reason)
        findings_keep_sample(findings, reason, number, text);
}

static inline void findings_match(Findings *findings) {
    findings->lines.read++;
    findings->lines.matched++;
    findings->has_matched = true;
}

/* For a new campaign; also frees all that they hold. */
void findings_reset(Findings *findings);

typedef struct {
    const char *log;
    const char *format;
    const char *advice; /* what to try where nothing is found */
} FindingsContext;

/* Fills `lines` and `sample`, and `problem` or `hint` where they are still NULL. */
void findings_describe(const Findings *findings, const FindingsContext *context, LogStatus *status);
