/* Hashing for tables in memory. Nothing that is stored may depend on it. */
#pragma once

#include <stddef.h>
#include <stdint.h>
#include <string.h>

#define HASH_GOLDEN UINT64_C(0x9e3779b97f4a7c15)

static inline uint64_t hash_combine(uint64_t hash, uint64_t value) {
    __extension__ typedef unsigned __int128 Wide;
    const Wide product = (Wide)(hash ^ value ^ UINT64_C(0x2d358dccaa6c78a5)) * HASH_GOLDEN;
    return (uint64_t)product ^ (uint64_t)(product >> 64);
}

static inline uint64_t hash_bytes(uint64_t seed, const void *bytes, size_t size) {
    const unsigned char *at = bytes;
    uint64_t hash = seed + size * HASH_GOLDEN;
    uint64_t word = 0;
    if (size < sizeof word) {
        for (size_t i = 0; i < size; i++)
            word = word << 8 | at[i];
        return hash_combine(hash, word);
    }
    for (size_t i = 0; i + sizeof word < size; i += sizeof word) {
        memcpy(&word, at + i, sizeof word);
        hash = hash_combine(hash, word);
    }
    memcpy(&word, at + size - sizeof word, sizeof word);
    return hash_combine(hash, word);
}
