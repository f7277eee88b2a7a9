/* A set of strings, numbered from 0 in order of arrival. A zeroed one is empty. */
#pragma once

#include "core/base/id_map.h"
#include "core/base/text.h"
#include "core/base/vec.h"

typedef struct {
    VEC(char) bytes;
    VEC(size_t) ends;
    WordVec slots; /* the hash's high half, then id + 1; 0 where free */
} Names;

static inline uint32_t names_count(const Names *names) {
    return (uint32_t)names->ends.count;
}

/* Valid until the next name is added. A NUL follows it. */
static inline Slice names_slice(const Names *names, uint32_t id) {
    const size_t start = id > 0 ? names->ends.at[id - 1] : 0;
    return (Slice){names->bytes.at + start, names->ends.at[id] - start - 1};
}

static inline const char *names_string(const Names *names, uint32_t id) {
    return names_slice(names, id).at;
}

/* The name's id, new or old. */
uint32_t names_add(Names *names, Slice name);
/* NO_ID where absent. */
uint32_t names_find(const Names *names, Slice name);
void names_clear(Names *names);
void names_free(Names *names);
