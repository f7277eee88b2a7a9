/* The likeliest way to an item: the path that the system most probably takes when it is given the path's
 * actions. */
#pragma once

#include "core/advice/execution.h"
#include "core/advice/step_graph.h"
#include "core/base/cancel.h"

typedef enum {
    WAY_FOUND,
    WAY_NONE,
    WAY_UNKNOWN, /* the search ran out of room, or was cancelled */
} WayResult;

/* Of equally likely ways, the shortest. It ends at rest. */
WayResult way_find(StepGraph *graph, ItemId item, const Cancel *cancel, Execution *way);
/* The same, to any item whose weight is above 0. */
WayResult way_find_any(StepGraph *graph, const float *weights, const Cancel *cancel, Execution *way);
