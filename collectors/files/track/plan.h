/* Decides what each of a family's files is: a known generation, a new one, or a copy. Making a plan changes
 * nothing, so it can be made again until every comparison has its answer. */
#pragma once

#include "collectors/files/track/family.h"

typedef enum {
    ROLE_NONE,
    ROLE_STAYS, /* it is the generation's own file */
    ROLE_MOVES, /* the generation goes on in it */
    ROLE_NEW,
    ROLE_COPY,      /* of the generation */
    ROLE_UNDECIDED, /* seems a copy of something that has not been read that far yet */
    ROLE_POSTPONED, /* is still being compressed */
} Role;

typedef struct {
    Role role;
    Generation *generation;
    Sample end; /* of a copy's content */
    bool is_wanted;
    bool is_apart; /* a new one that only looks rotated, and is a log of its own */
} Claim;

typedef struct {
    Family *family;
    Catalog *catalog;
    Claim *claims; /* one for each form */
    Inquiry inquiry;
    bool rotates;
} Plan;

/* Finds the generations that are still in their own files, and sets each one's `form`. */
Plan plan_start(Family *family, Catalog *catalog);
void plan_free(Plan *plan);
/* Whether that is all there is to say. */
bool plan_is_routine(const Plan *plan);
/* Gives roles to the other forms, unless the inquiry halts. */
void plan_complete(Plan *plan);
/* `is_full` says that it was completed. */
void plan_carry_out(Plan *plan, bool is_full, Turn *turn);

static inline bool is_live_name(const FileName *name) {
    return name->kind == TAG_NONE;
}

/* Of a generation that has no form: whether its file is still there. */
bool plan_finds_truncated(const Plan *plan, const Generation *generation);
/* Whether one of the forms is, or is to be, a copy of the generation. */
bool plan_has_copy_of(const Plan *plan, const Generation *generation);
