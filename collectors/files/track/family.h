/* A live name with its rotated and compressed forms. Only within a family can a file be a copy of another.
 *
 * Files change while they are looked at. So whatever is more than growth or renaming is acted on only once
 * the directory has been listed again and all still looks the same. */
#pragma once

#include "collectors/files/track/log.h"

typedef struct Catalog Catalog;

typedef enum {
    REVIEW_DONE,
    REVIEW_DUE,
    REVIEW_WANTS_LISTING,
    REVIEW_RELISTED,
    REVIEW_COMPARING, /* contents, over several polls */
} ReviewPhase;

typedef VEC(Form) FormVec;

struct Family {
    char *path;           /* of the live name; real */
    char *shown_folder;   /* empty, or ends with a slash */
    const Source *source; /* NULL while none matches it */
    FormVec forms;        /* oldest name first */
    FormVec listing;      /* the forms being found by a search */
    GenerationVec generations;
    /* The forms that no source matched at first sight were no newer than this, and are not the campaign's. */
    int64_t horizon_ns;
    bool rotates; /* else numbered files are logs of their own */

    ReviewPhase phase;
    uint64_t signature; /* of how things looked before the listing */
    bool is_listed;
    bool has_looked; /* at the forms of the latest listing */
    bool needs_look;
    bool needs_plan;
    bool needs_retry;   /* at the next look */
    bool has_undecided; /* a seeming copy waits for its original to be read */
    bool owes_mark;
    bool looked_for_mark;
};

Family *family_new(const char *path);
void family_free(Family *family, HandlePool *pool);

/* A search lists each form, perhaps twice, and then ends the listing; or keeps the old one, if it failed. */
void family_list(Family *family, const char *path, bool is_matched);
void family_end_listing(Family *family, bool has_failed);

/* Takes the stamps of its forms, if that is needed and no comparison is under way. */
void family_look(Family *family, Turn *turn);
/* Whether the review is about to act on a new size of the live file. */
bool family_may_have_grown(const Family *family);
/* Brings the generations in line with the forms, or gets a step nearer to that. */
void family_review(Family *family, Catalog *catalog, Turn *turn);
/* Reading has shown that the last review no longer holds. */
void family_reconsider(Family *family, bool is_awaited);

static inline bool family_is_settled(const Family *family) {
    return family->phase == REVIEW_DONE && !family->needs_plan;
}

void family_add(Family *family, Generation *generation);
void family_remove(Family *family, Generation *generation);
