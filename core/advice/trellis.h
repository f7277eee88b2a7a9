/* The executions of one trace, as far as one item is concerned: how probably they cover it, and which does so
 * most probably. Time is linear in the trace. A long one is worked through in segments, of which only one is
 * in memory. */
#pragma once

#include "core/advice/execution.h"
#include "core/advice/step_graph.h"
#include "core/base/cancel.h"
#include "core/engine/coverage.h"

enum { USUAL_SEGMENT_CELLS = 1 << 16 };

typedef struct Trellis Trellis;

typedef struct {
    Odds odds;
    bool possible;
    bool certain;
    bool diverged; /* only its legal prefix counts */
} Chance;

/* The graph must outlive it. `item` may be NO_ITEM. Once `cancel` is requested, results mean nothing. */
Trellis *trellis_new(StepGraph *graph, ItemId item, Conditioning conditioning, size_t segment_cells,
                     const Cancel *cancel);
void trellis_free(Trellis *trellis);

/* No trace here holds LABEL_IGNORED. */
Chance trellis_chance(Trellis *trellis, const IdVec *trace);
/* Replaces `execution` with the likeliest that covers the item; its probability is given the trace. False
 * where none does. */
bool trellis_likeliest(Trellis *trellis, const IdVec *trace, Execution *execution);
/* How likely it is that no name of the trace is refused. */
double trellis_feasibility(Trellis *trellis, const IdVec *trace);
/* The length of the longest prefix, of one name at least, that costs the engine about `work` or less. */
size_t trellis_affordable_length(Trellis *trellis, const IdVec *trace, uint64_t work);
