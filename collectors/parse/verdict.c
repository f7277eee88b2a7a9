#include "collectors/parse/verdict.h"

#include "collectors/parse/scan.h"

typedef struct {
    const char *word;
    Verdict verdict;
} VerdictWord;

static const VerdictWord WORDS[] = {
    {"pass", VERDICT_PASS},      {"passed", VERDICT_PASS},  {"ok", VERDICT_PASS},
    {"fail", VERDICT_FAIL},      {"failed", VERDICT_FAIL},  {"skip", VERDICT_SKIP},
    {"skipped", VERDICT_SKIP},   {"success", VERDICT_PASS}, {"successful", VERDICT_PASS},
    {"succeeded", VERDICT_PASS}, {"true", VERDICT_PASS},    {"xpass", VERDICT_PASS},
    {"failure", VERDICT_FAIL},   {"error", VERDICT_FAIL},   {"not ok", VERDICT_FAIL},
    {"false", VERDICT_FAIL},     {"timeout", VERDICT_FAIL}, {"crashed", VERDICT_FAIL},
    {"aborted", VERDICT_FAIL},   {"broken", VERDICT_FAIL},  {"rerun", VERDICT_FAIL},
    {"xfail", VERDICT_SKIP},     {"ignored", VERDICT_SKIP}, {"disabled", VERDICT_SKIP},
};

Verdict verdict_parse(Slice word) {
    word = trimmed(word);
    while (word.size > 0 && strchr(".,;!", word.at[word.size - 1]))
        word.size--;
    for (size_t i = 0; i < COUNT_OF(WORDS); i++)
        if (equal_in_any_case(word, slice_of(WORDS[i].word)))
            return WORDS[i].verdict;
    return VERDICT_NONE;
}

Verdict verdict_worse(Verdict a, Verdict b) {
    static const int WEIGHT[] = {
        [VERDICT_NONE] = 0, [VERDICT_PASS] = 1, [VERDICT_SKIP] = 2, [VERDICT_FAIL] = 3};
    return WEIGHT[a] >= WEIGHT[b] ? a : b;
}
