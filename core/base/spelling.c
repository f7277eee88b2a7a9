#include "core/base/spelling.h"

enum { LONGEST_COMPARED = 96 };

static int folded(char c) {
    return c >= 'A' && c <= 'Z' ? c - 'A' + 'a' : c == '-' ? '_' : c;
}

/* Insertions, deletions, replacements and swaps of neighbours. */
static size_t edit_distance(Slice a, Slice b) {
    uint8_t rows[3][LONGEST_COMPARED + 1] = {{0}};
    for (size_t j = 0; j <= b.size; j++)
        rows[0][j] = (uint8_t)j;
    for (size_t i = 1; i <= a.size; i++) {
        uint8_t *row = rows[i % 3];
        const uint8_t *above = rows[(i + 2) % 3];
        row[0] = (uint8_t)i;
        for (size_t j = 1; j <= b.size; j++) {
            int best = above[j - 1] + (folded(a.at[i - 1]) != folded(b.at[j - 1]));
            best = MIN_OF(best, MIN_OF(above[j], row[j - 1]) + 1);
            if (i > 1 && j > 1 && a.at[i - 1] == b.at[j - 2] && a.at[i - 2] == b.at[j - 1])
                best = MIN_OF(best, rows[(i + 1) % 3][j - 2] + 1);
            row[j] = (uint8_t)best;
        }
    }
    return rows[a.size % 3][b.size];
}

typedef struct {
    const char *name;
    size_t distance;
} Nearest;

static Nearest nothing_near(Slice typed) {
    /* Every one-letter name is one edit from every other, which says nothing. */
    return (Nearest){NULL, typed.size < 2 ? 1 : (typed.size + 1) / 3 + 1};
}

static void consider(Nearest *nearest, Slice typed, Slice candidate) {
    const size_t longer = MAX_OF(typed.size, candidate.size);
    if (longer > LONGEST_COMPARED || longer - MIN_OF(typed.size, candidate.size) >= nearest->distance)
        return;
    const size_t distance = edit_distance(typed, candidate);
    if (distance < nearest->distance)
        *nearest = (Nearest){candidate.at, distance};
}

const char *nearest_string(Slice typed, const char *const *candidates, size_t count) {
    Nearest nearest = nothing_near(typed);
    for (size_t i = 0; i < count; i++)
        consider(&nearest, typed, slice_of(candidates[i]));
    return nearest.name;
}

const char *nearest_name(Slice typed, const Names *candidates) {
    Nearest nearest = nothing_near(typed);
    for (uint32_t i = 0; i < names_count(candidates); i++)
        consider(&nearest, typed, names_slice(candidates, i));
    return nearest.name;
}
