#include "core/advice/heap.h"

static bool comes_before(HeapEntry a, HeapEntry b) {
    return a.priority > b.priority || (a.priority == b.priority && a.id < b.id);
}

static void sink(Heap *heap, size_t at, HeapEntry entry) {
    for (size_t child = 2 * at + 1; child < heap->count; child = 2 * at + 1) {
        child += child + 1 < heap->count && comes_before(heap->at[child + 1], heap->at[child]);
        if (!comes_before(heap->at[child], entry))
            break;
        heap->at[at] = heap->at[child];
        at = child;
    }
    heap->at[at] = entry;
}

void heap_push(Heap *heap, HeapEntry entry) {
    size_t at = heap->count;
    vec_push(heap, entry);
    for (; at > 0 && comes_before(entry, heap->at[(at - 1) / 2]); at = (at - 1) / 2)
        heap->at[at] = heap->at[(at - 1) / 2];
    heap->at[at] = entry;
}

HeapEntry heap_pop(Heap *heap) {
    const HeapEntry top = heap->at[0];
    heap->count--;
    sink(heap, 0, heap->at[heap->count]);
    return top;
}

void heap_arrange(Heap *heap) {
    for (size_t at = heap->count / 2; at-- > 0;)
        sink(heap, at, heap->at[at]);
}
