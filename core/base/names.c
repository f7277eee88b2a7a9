#include "core/base/names.h"

#include "core/base/hash.h"

enum { FIRST_SLOTS = 16 };

static uint32_t tag_of(Slice name) {
    return (uint32_t)(hash_bytes(0, name.at, name.size) >> 32);
}

static uint64_t *slot_for(const Names *names, Slice name, uint32_t tag) {
    const size_t mask = names->slots.count - 1;
    for (size_t at = tag & mask;; at = (at + 1) & mask) {
        uint64_t *slot = &names->slots.at[at];
        if (*slot == 0 || (*slot >> 32 == tag && slice_equal(names_slice(names, (uint32_t)*slot - 1), name)))
            return slot;
    }
}

static void grow(Names *names) {
    WordVec old = names->slots;
    names->slots = (WordVec){0};
    vec_zero(&names->slots, MAX_OF(old.count * 2, FIRST_SLOTS));
    const size_t mask = names->slots.count - 1;
    for (size_t i = 0; i < old.count; i++) {
        if (old.at[i] == 0)
            continue;
        size_t at = (old.at[i] >> 32) & mask;
        while (names->slots.at[at] != 0)
            at = (at + 1) & mask;
        names->slots.at[at] = old.at[i];
    }
    vec_free(&old);
}

uint32_t names_add(Names *names, Slice name) {
    if (names->ends.count * 2 >= names->slots.count)
        grow(names);
    const uint32_t tag = tag_of(name);
    uint64_t *slot = slot_for(names, name, tag);
    if (*slot == 0) {
        vec_append(&names->bytes, name.at, name.size);
        vec_push(&names->bytes, '\0');
        vec_push(&names->ends, names->bytes.count);
        *slot = (uint64_t)tag << 32 | names->ends.count;
    }
    return (uint32_t)*slot - 1;
}

uint32_t names_find(const Names *names, Slice name) {
    return names->ends.count > 0 ? (uint32_t)*slot_for(names, name, tag_of(name)) - 1 : NO_ID;
}

void names_clear(Names *names) {
    names->bytes.count = 0;
    names->ends.count = 0;
    names->slots.count = 0;
}

void names_free(Names *names) {
    vec_free(&names->bytes);
    vec_free(&names->ends);
    vec_free(&names->slots);
}
