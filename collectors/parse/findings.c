#include "collectors/parse/findings.h"

#include "core/base/unicode.h"

#include <inttypes.h>

enum { LONGEST_EXCERPT = 200 };

Slice excerpt(Slice text) {
    text.size = utf8_valid_size((Slice){text.at, MIN_OF(text.size, LONGEST_EXCERPT)});
    return text;
}

void findings_keep_sample(Findings *findings, SkipReason reason, uint64_t number, Slice text) {
    const Slice shown = excerpt(text);
    free(findings->sample);
    findings->sample = string_printf("%.*s%s", SLICE_ARGS(shown), shown.size < text.size ? "..." : "");
    findings->sample_line = number;
    findings->sample_reason = reason;
}

void findings_reset(Findings *findings) {
    free(findings->sample);
    for (size_t i = 0; i < FINDING_COUNT; i++)
        free(findings->first[i].message);
    *findings = (Findings){.has_matched = findings->has_matched, .has_names = findings->has_names};
}

static char *describe_finding(const Finding *finding) {
    if (finding->count <= 1)
        return string_copy(finding->message);
    return string_printf("%s (and %" PRIu64 " more)", finding->message, finding->count - 1);
}

static char *describe_problem(const Findings *findings, const FindingsContext *context) {
    if (findings->first[FINDING_LOSS].count > 0)
        return describe_finding(&findings->first[FINDING_LOSS]);
    if (findings->first[FINDING_STRAY].count > 0 && !findings->has_names)
        return describe_finding(&findings->first[FINDING_STRAY]);
    if (!findings->has_matched && findings->sample)
        return string_printf("%s: nothing matches the %s format; line %" PRIu64 " is '%s'; %s", context->log,
                             context->format, findings->sample_line, findings->sample, context->advice);
    return NULL;
}

static char *describe_hint(const Findings *findings, const FindingsContext *context) {
    if (findings->first[FINDING_STRAY].count > 0 && findings->has_names)
        return describe_finding(&findings->first[FINDING_STRAY]);
    if (findings->first[FINDING_ODD].count > 0)
        return describe_finding(&findings->first[FINDING_ODD]);
    if (findings->has_matched && !findings->has_names)
        return string_printf("%s: no test has logged a name; %s", context->log, context->advice);
    return NULL;
}

void findings_describe(const Findings *findings, const FindingsContext *context, LogStatus *status) {
    status->lines = findings->lines;
    status->sample = string_copy(findings->sample);
    status->sample_line = findings->sample_line;
    if (!status->problem)
        status->problem = describe_problem(findings, context);
    if (!status->hint)
        status->hint = describe_hint(findings, context);
}
