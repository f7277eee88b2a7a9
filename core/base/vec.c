#include "core/base/vec.h"

static int compare_ids(const void *a, const void *b) {
    return ORDER_OF(*(const uint32_t *)a, *(const uint32_t *)b);
}

void ids_make_set(IdVec *ids) {
    vec_sort(ids, compare_ids);
    size_t kept = 0;
    for (size_t i = 0; i < ids->count; i++)
        if (kept == 0 || ids->at[kept - 1] != ids->at[i])
            ids->at[kept++] = ids->at[i];
    ids->count = kept;
}

uint32_t ids_search(const IdVec *ids, uint32_t id) {
    uint32_t first = 0;
    for (uint32_t end = (uint32_t)ids->count; end - first > 1;) {
        const uint32_t middle = first + (end - first) / 2;
        *(ids->at[middle] <= id ? &first : &end) = middle;
    }
    return first;
}
