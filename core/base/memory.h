/* Allocation that cannot fail: running out of memory ends the process, and the store makes that safe. */
#pragma once

#include <stddef.h>
#include <stdlib.h>

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))
#define MIN_OF(a, b) ((a) < (b) ? (a) : (b))
#define MAX_OF(a, b) ((a) > (b) ? (a) : (b))

/* Every result is released with free(), and is never NULL, even for a count of 0. */
__attribute__((returns_nonnull)) void *mem_alloc(size_t count, size_t size);
__attribute__((returns_nonnull)) void *mem_zeroed(size_t count, size_t size);
__attribute__((returns_nonnull)) void *mem_resize(void *memory, size_t count, size_t size);
__attribute__((returns_nonnull)) void *mem_copy(const void *memory, size_t count, size_t size);
/* Starts on a cache line, for the vector kernels. */
__attribute__((returns_nonnull)) void *mem_aligned(size_t count, size_t size);

/* NULL stays NULL. */
char *string_copy(const char *string);
