/* The goal language (the paper's definition 1). */
#pragma once

#include "core/base/error.h"
#include "core/model/model.h"

enum { LONGEST_WORD = 32, MOST_GOAL_STATES = 4096 };

/* The '#' that follows the end of a path. */
#define END_OF_PATH ((StateId)UINT32_MAX)

typedef enum {
    CRITERION_STATES,
    CRITERION_TRANSITIONS,
    CRITERION_WORDS,
    CRITERION_REQUIREMENTS,
} CriterionKind;

typedef struct {
    CriterionKind kind;
    uint32_t word_length; /* for CRITERION_WORDS, else 0 */
} CriterionName;

/* A range of a Sentence's `states`. */
typedef struct {
    uint32_t clause;
    uint32_t start;
    uint32_t length;
} GoalWord;

typedef struct {
    IdVec states;
    VEC(GoalWord) words; /* by clause */
    uint32_t clause_count;
} Sentence;

typedef struct {
    CriterionName criterion;
    bool is_percent;
    uint64_t amount; /* items, or millionths of a percent */
} Aggregate;

typedef struct {
    enum { GOAL_SENTENCE, GOAL_AGGREGATE } kind;
    Sentence sentence;
    Aggregate aggregate;
} Goal;

/* On failure there is nothing to free, and the error names the column within `text`. */
bool goal_parse(const Model *model, Slice text, Goal *goal, Error *error);
void goal_free(Goal *goal);

/* "states", "transitions", "requirements" or "wordsK", in any letter case. */
bool criterion_name_parse(Slice text, CriterionName *name, Error *error);

/* The number of items that an aggregate asks for. Percentages round up. */
uint64_t aggregate_threshold(const Aggregate *aggregate, uint32_t total);

/* Appends a state's name as a goal must spell it: quoted where need be. */
void goal_add_state_name(Text *out, Slice name);
