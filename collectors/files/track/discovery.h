/* Sorts the files that the sources match into families, and knows when to search again. */
#pragma once

#include "collectors/files/find/folders.h"
#include "collectors/files/track/catalog.h"

typedef struct {
    bool has_match;
    char *problem;
} SourceFinding;

/* What the last search saw. A zeroed one is before the first. */
typedef struct {
    Folders folders;
    VEC(SourceFinding) sources;
    uint64_t searched_ms;
} Discovery;

void discovery_free(Discovery *discovery);
/* A search has two halves: the files that the sources match, and then the other forms of their names. */
void discovery_match(Discovery *discovery, Catalog *catalog, uint64_t now_ms);
void discovery_list(Discovery *discovery, Catalog *catalog);
/* Whether a new search could find something else. Cheap. */
bool discovery_is_stale(const Discovery *discovery, uint64_t now_ms);
/* The family that a real path belongs to; or NULL. */
Family *discovery_family_of(const Catalog *catalog, const char *path);
