/* Growable arrays. A zeroed one is empty. The macros evaluate `vec` more than once. */
#pragma once

#include "core/base/memory.h"

#include <stdint.h>
#include <string.h>

// NOLINTBEGIN(bugprone-macro-parentheses): a type cannot stand in parentheses
#define VEC(Element)     \
    struct {             \
        Element *at;     \
        size_t count;    \
        size_t capacity; \
    }
// NOLINTEND(bugprone-macro-parentheses)

typedef VEC(uint32_t) IdVec;
typedef VEC(uint64_t) WordVec;
typedef VEC(double) DoubleVec;
/* Owns its strings. */
typedef VEC(char *) StringVec;

static inline size_t vec_next_capacity(size_t capacity, size_t needed) {
    return MAX_OF(MAX_OF(capacity * 2, needed), 4);
}

/* Afterwards `at` is never NULL. */
#define vec_reserve(vec, needed)                                                    \
    do {                                                                            \
        const size_t needed_ = (needed);                                            \
        if (__builtin_expect(needed_ > (vec)->capacity || !(vec)->at, 0)) {         \
            (vec)->capacity = vec_next_capacity((vec)->capacity, needed_);          \
            (vec)->at = mem_resize((vec)->at, (vec)->capacity, sizeof(*(vec)->at)); \
        }                                                                           \
    } while (0)

/* New elements are not initialised. */
#define vec_resize(vec, new_count)         \
    do {                                   \
        const size_t count_ = (new_count); \
        vec_reserve(vec, count_);          \
        (vec)->count = count_;             \
    } while (0)

/* Resizes, and sets every element to zero. */
#define vec_zero(vec, new_count)                                 \
    do {                                                         \
        vec_resize(vec, new_count);                              \
        memset((vec)->at, 0, (vec)->count * sizeof(*(vec)->at)); \
    } while (0)

#define vec_push(vec, ...)                       \
    do {                                         \
        vec_reserve(vec, (vec)->count + 1);      \
        (vec)->at[(vec)->count] = (__VA_ARGS__); \
        (vec)->count++;                          \
    } while (0)

#define vec_append(vec, elements, added)                                               \
    do {                                                                               \
        const size_t added_ = (added);                                                 \
        vec_reserve(vec, (vec)->count + added_);                                       \
        if (added_ > 0)                                                                \
            memcpy((vec)->at + (vec)->count, (elements), added_ * sizeof(*(vec)->at)); \
        (vec)->count += added_;                                                        \
    } while (0)

#define vec_assign(vec, from)                       \
    do {                                            \
        (vec)->count = 0;                           \
        vec_append(vec, (from)->at, (from)->count); \
    } while (0)

#define vec_last(vec) ((vec)->at[(vec)->count - 1])

#define vec_free(vec)        \
    do {                     \
        free((vec)->at);     \
        (vec)->at = NULL;    \
        (vec)->count = 0;    \
        (vec)->capacity = 0; \
    } while (0)

#define SWAP(a, b)                     \
    do {                               \
        const __typeof__(a) kept_ = a; \
        (a) = b;                       \
        (b) = kept_;                   \
    } while (0)

static inline void strings_free(StringVec *strings) {
    for (size_t i = 0; i < strings->count; i++)
        free(strings->at[i]);
    vec_free(strings);
}

/* For comparison functions: -1, 0 or 1. */
#define ORDER_OF(a, b) (((a) > (b)) - ((a) < (b)))

#define vec_sort(vec, compare)                                           \
    do {                                                                 \
        if ((vec)->count > 1)                                            \
            qsort((vec)->at, (vec)->count, sizeof(*(vec)->at), compare); \
    } while (0)

/* Sorts, and drops repeats. */
void ids_make_set(IdVec *ids);
/* Among rising ids, the index of the last that is at most `id`; 0 where there is none. */
uint32_t ids_search(const IdVec *ids, uint32_t id);
