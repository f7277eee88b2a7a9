#include "core/base/id_map.h"

#include "core/base/hash.h"
#include "core/base/memory.h"

enum { FIRST_CAPACITY = 16 };

static size_t home_of(const IdMap *map, uint64_t key) {
    return hash_combine(0, key) & (map->capacity - 1);
}

static IdMapSlot *slot_for(const IdMap *map, uint64_t key) {
    size_t at = home_of(map, key);
    while (map->slots[at].id != NO_ID && map->slots[at].key != key)
        at = (at + 1) & (map->capacity - 1);
    return &map->slots[at];
}

static void grow(IdMap *map) {
    const IdMap old = *map;
    map->capacity = MAX_OF(old.capacity * 2, FIRST_CAPACITY);
    map->slots = mem_alloc(map->capacity, sizeof *map->slots);
    memset(map->slots, 0xff, map->capacity * sizeof *map->slots);
    for (size_t i = 0; i < old.capacity; i++)
        if (old.slots[i].id != NO_ID)
            *slot_for(map, old.slots[i].key) = old.slots[i];
    free(old.slots);
}

uint32_t id_map_get(const IdMap *map, uint64_t key) {
    return map->count > 0 ? slot_for(map, key)->id : NO_ID;
}

void id_map_put(IdMap *map, uint64_t key, uint32_t id) {
    if (map->count * 2 >= map->capacity)
        grow(map);
    IdMapSlot *slot = slot_for(map, key);
    map->count += slot->id == NO_ID;
    *slot = (IdMapSlot){key, id};
}

void id_map_remove(IdMap *map, uint64_t key) {
    if (id_map_get(map, key) == NO_ID)
        return;
    const size_t mask = map->capacity - 1;
    size_t hole = (size_t)(slot_for(map, key) - map->slots);
    /* Later entries of the same run move up, so that no search stops short at the hole. */
    for (size_t at = (hole + 1) & mask; map->slots[at].id != NO_ID; at = (at + 1) & mask) {
        if (((at - home_of(map, map->slots[at].key)) & mask) >= ((at - hole) & mask)) {
            map->slots[hole] = map->slots[at];
            hole = at;
        }
    }
    map->slots[hole].id = NO_ID;
    map->count--;
}

void id_map_clear(IdMap *map) {
    if (map->count == 0)
        return;
    if (map->capacity > 16 * map->count + 256) {
        id_map_free(map);
        return;
    }
    memset(map->slots, 0xff, map->capacity * sizeof *map->slots);
    map->count = 0;
}

void id_map_free(IdMap *map) {
    free(map->slots);
    *map = (IdMap){0};
}
