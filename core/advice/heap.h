/* A binary heap with the highest priority on top, and the lowest id among equals. A zeroed one is empty. */
#pragma once

#include "core/base/vec.h"

#include <stdbool.h>

typedef struct {
    double priority;
    uint32_t id;
} HeapEntry;

typedef VEC(HeapEntry) Heap;

void heap_push(Heap *heap, HeapEntry entry);
/* The heap is not empty. */
HeapEntry heap_pop(Heap *heap);
/* Makes a heap of entries that were appended in any order. */
void heap_arrange(Heap *heap);
