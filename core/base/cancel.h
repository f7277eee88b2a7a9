/* Lets one thread call off another's long computation. */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>

typedef struct {
    atomic_bool requested;
} Cancel;

static inline void cancel_request(Cancel *cancel) {
    atomic_store(&cancel->requested, true);
}

/* NULL is never cancelled. */
static inline bool is_cancelled(const Cancel *cancel) {
    return cancel && atomic_load_explicit(&cancel->requested, memory_order_relaxed);
}
