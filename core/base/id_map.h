/* A hash table from 64-bit keys to 32-bit ids. A zeroed one is empty. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#define NO_ID UINT32_MAX

typedef struct {
    uint64_t key;
    uint32_t id;
} IdMapSlot;

typedef struct {
    IdMapSlot *slots;
    size_t capacity;
    size_t count;
} IdMap;

/* NO_ID where the key is absent. */
uint32_t id_map_get(const IdMap *map, uint64_t key);
/* Adds or replaces. `id` is not NO_ID. */
void id_map_put(IdMap *map, uint64_t key, uint32_t id);
void id_map_remove(IdMap *map, uint64_t key);
/* Costs in proportion to the entries, not to the room that the map once needed. */
void id_map_clear(IdMap *map);
void id_map_free(IdMap *map);
