#include "core/advice/trellis.h"

#include "core/advice/heap.h"
#include "core/advice/scaled.h"

enum { WORK_OF_CELL = 512 };

/* The likeliest way on from a cell, and its first edge (NO_ID at the end) with that edge's target cell. */
typedef struct {
    Scaled probability;
    uint32_t edge;
    uint32_t slot;
} Best;

/* The future of a cell: a node after so many names. */
typedef struct {
    Scaled likelihood; /* of the rest of the trace */
    Odds odds;
    bool avoidable;
    Best any;
    Best covering;
} Future;

typedef VEC(Future) FutureVec;

/* The first layer of a segment, which is also the last of the one before. */
typedef struct {
    size_t position;
    IdVec nodes;
    FutureVec futures;
} Checkpoint;

/* A layer holds the cells after so many names, each before those that its tau steps lead to. */
struct Trellis {
    StepGraph *graph;
    ItemId item;
    Conditioning conditioning;
    size_t segment_cells;
    const Cancel *cancel;
    const LabelId *labels;
    size_t legal_length;
    bool meets_item;             /* on some edge or node, which may lead nowhere */
    VEC(Checkpoint) checkpoints; /* of all segments but the first */
    /* The segment in memory. */
    size_t segment;
    IdVec cells;
    IdVec layer_starts; /* with one more, to close the last */
    FutureVec futures;
    Heap heap;
};

Trellis *trellis_new(StepGraph *graph, ItemId item, Conditioning conditioning, size_t segment_cells,
                     const Cancel *cancel) {
    const Trellis trellis = {
        .graph = graph,
        .item = item,
        .conditioning = conditioning,
        .segment_cells = segment_cells,
        .cancel = cancel,
    };
    return mem_copy(&trellis, 1, sizeof trellis);
}

static void drop_checkpoints(Trellis *trellis) {
    for (size_t i = 0; i < trellis->checkpoints.count; i++) {
        vec_free(&trellis->checkpoints.at[i].nodes);
        vec_free(&trellis->checkpoints.at[i].futures);
    }
    trellis->checkpoints.count = 0;
}

void trellis_free(Trellis *trellis) {
    drop_checkpoints(trellis);
    vec_free(&trellis->checkpoints);
    vec_free(&trellis->cells);
    vec_free(&trellis->layer_starts);
    vec_free(&trellis->futures);
    vec_free(&trellis->heap);
    free(trellis);
}

static GraphNode *node_of_cell(const Trellis *trellis, size_t cell) {
    return &trellis->graph->nodes.at[trellis->cells.at[cell]];
}

static size_t last_layer(const Trellis *trellis) {
    return trellis->layer_starts.count - 2;
}

static size_t segment_position(const Trellis *trellis, size_t segment) {
    return segment > 0 ? trellis->checkpoints.at[segment - 1].position : 0;
}

/* Gives each node of a layer its place within it as its slot, or takes that back. */
static void set_slots(Trellis *trellis, size_t layer, bool set) {
    const uint32_t start = trellis->layer_starts.at[layer];
    for (uint32_t cell = start; cell < trellis->layer_starts.at[layer + 1]; cell++)
        node_of_cell(trellis, cell)->slot = set ? cell - start : NO_ID;
}

/* A node that takes a tau step waits in the heap for its turn. */
static void reach(Trellis *trellis, NodeId id) {
    GraphNode *node = &trellis->graph->nodes.at[id];
    if (node->slot != NO_ID)
        return;
    node->slot = 0;
    trellis->meets_item |= node->end_item != NO_ITEM;
    if (node->tau_height > 0 || trellis->heap.count > 0)
        heap_push(&trellis->heap, (HeapEntry){node->tau_height, id});
    else
        vec_push(&trellis->cells, id);
}

static void follow(Trellis *trellis, NodeId node, LabelId label) {
    const EdgeRange edges = step_graph_labelled(trellis->graph, node, label);
    for (uint32_t e = edges.first; e < edges.end; e++) {
        trellis->meets_item |= edge_completes(&trellis->graph->edges.at[e], trellis->item);
        reach(trellis, trellis->graph->edges.at[e].target);
    }
}

static void close_layer(Trellis *trellis) {
    while (trellis->heap.count > 0) {
        const HeapEntry top = heap_pop(&trellis->heap);
        vec_push(&trellis->cells, top.id);
        if (top.priority > 0)
            follow(trellis, top.id, LABEL_TAU);
    }
    vec_push(&trellis->layer_starts, (uint32_t)trellis->cells.count);
    set_slots(trellis, last_layer(trellis), false);
}

/* False, and nothing changes, where the label is legal nowhere in the last layer. */
static bool add_layer(Trellis *trellis, LabelId label) {
    const size_t end = trellis->cells.count;
    for (size_t cell = trellis->layer_starts.at[last_layer(trellis)]; cell < end; cell++)
        follow(trellis, trellis->cells.at[cell], label);
    if (trellis->cells.count == end && trellis->heap.count == 0)
        return false;
    close_layer(trellis);
    return true;
}

static void begin_segment(Trellis *trellis, size_t segment) {
    trellis->segment = segment;
    trellis->cells.count = 0;
    vec_zero(&trellis->layer_starts, 1);
    if (segment > 0)
        vec_assign(&trellis->cells, &trellis->checkpoints.at[segment - 1].nodes);
    else
        reach(trellis, START_NODE);
    close_layer(trellis);
}

static void add_checkpoint(Trellis *trellis, size_t position) {
    Checkpoint checkpoint = {.position = position};
    const size_t start = trellis->layer_starts.at[last_layer(trellis)];
    vec_append(&checkpoint.nodes, trellis->cells.at + start, trellis->cells.count - start);
    vec_push(&trellis->checkpoints, checkpoint);
    begin_segment(trellis, trellis->checkpoints.count);
}

/* The forward pass, which leaves the last segment in memory. */
static void lay_out(Trellis *trellis, const IdVec *trace) {
    drop_checkpoints(trellis);
    trellis->labels = trace->at;
    trellis->meets_item = step_graph_starts_with(trellis->graph, trellis->item);
    begin_segment(trellis, 0);
    size_t position = 0;
    while (position < trace->count && !is_cancelled(trellis->cancel) &&
           add_layer(trellis, trace->at[position])) {
        position++;
        if (trellis->cells.count >= trellis->segment_cells)
            add_checkpoint(trellis, position);
    }
    trellis->legal_length = position;
}

static void restore_segment(Trellis *trellis, size_t segment) {
    if (segment == trellis->segment)
        return;
    const size_t end =
        segment < trellis->checkpoints.count ? segment_position(trellis, segment + 1) : trellis->legal_length;
    begin_segment(trellis, segment);
    for (size_t position = segment_position(trellis, segment); position < end; position++)
        add_layer(trellis, trellis->labels[position]);
}

static Future future_at_end(const Trellis *trellis, const GraphNode *node) {
    const bool covers = node->end_item != NO_ITEM && node->end_item == trellis->item;
    return (Future){
        .likelihood = SCALED_ONE,
        .odds = {covers, !covers},
        .avoidable = !covers,
        .any = {SCALED_ONE, NO_ID, NO_ID},
        .covering = {covers ? SCALED_ONE : SCALED_ZERO, NO_ID, NO_ID},
    };
}

static void offer(Best *best, Scaled probability, uint32_t edge, uint32_t slot) {
    if (scaled_less(best->probability, probability))
        *best = (Best){probability, edge, slot};
}

/* `after` are the futures of the layer that the label leads to, whose slots are set. */
static Future future_through(Trellis *trellis, NodeId node, LabelId label, const Future *after) {
    const EdgeRange range = step_graph_labelled(trellis->graph, node, label);
    const GraphEdge *edges = trellis->graph->edges.at;
    const GraphNode *nodes = trellis->graph->nodes.at;
    Future future = {SCALED_ZERO, {0, 0}, false, {SCALED_ZERO, NO_ID, NO_ID}, {SCALED_ZERO, NO_ID, NO_ID}};
    double alive = 0;
    for (uint32_t e = range.first; e < range.end; e++) {
        const Scaled likelihood = after[nodes[edges[e].target].slot].likelihood;
        future.likelihood = scaled_plus(future.likelihood, scaled_times(likelihood, edges[e].probability));
        alive += scaled_is_zero(likelihood) ? 0 : edges[e].probability;
    }
    for (uint32_t e = range.first; e < range.end; e++) {
        const uint32_t slot = nodes[edges[e].target].slot;
        const Future *next = &after[slot];
        if (scaled_is_zero(next->likelihood))
            continue;
        /* Under posterior, a path's factors are the model's own, and the trace's likelihood divides them
         * once. */
        const bool local = trellis->conditioning == CONDITIONING_LOCAL;
        const double factor = local ? edges[e].probability / alive : edges[e].probability;
        const double share =
            local ? factor : scaled_ratio(scaled_times(next->likelihood, factor), future.likelihood);
        const bool covers = edge_completes(&edges[e], trellis->item);
        future.odds.hit += covers ? share : share * next->odds.hit;
        future.odds.miss += covers ? 0 : share * next->odds.miss;
        future.avoidable |= !covers && next->avoidable;
        offer(&future.any, scaled_times(next->any.probability, factor), e, slot);
        offer(&future.covering, scaled_times((covers ? next->any : next->covering).probability, factor), e,
              slot);
    }
    return future;
}

static void solve_resting(Trellis *trellis, size_t layer) {
    const uint32_t end = trellis->layer_starts.at[layer + 1];
    const LabelId label = trellis->labels[segment_position(trellis, trellis->segment) + layer];
    for (uint32_t cell = trellis->layer_starts.at[layer]; cell < end; cell++)
        if (node_of_cell(trellis, cell)->tau_height == 0)
            trellis->futures.at[cell] =
                future_through(trellis, trellis->cells.at[cell], label, trellis->futures.at + end);
}

static void solve_passing(Trellis *trellis, size_t layer) {
    const uint32_t start = trellis->layer_starts.at[layer];
    for (uint32_t cell = trellis->layer_starts.at[layer + 1]; cell-- > start;)
        if (node_of_cell(trellis, cell)->tau_height > 0)
            trellis->futures.at[cell] =
                future_through(trellis, trellis->cells.at[cell], LABEL_TAU, trellis->futures.at + start);
}

/* Fills in the futures at rest of the segment's last layer. */
static void solve_last_layer(Trellis *trellis) {
    const size_t start = trellis->layer_starts.at[last_layer(trellis)];
    for (size_t cell = start; cell < trellis->cells.count; cell++)
        trellis->futures.at[cell] = trellis->segment < trellis->checkpoints.count
                                        ? trellis->checkpoints.at[trellis->segment].futures.at[cell - start]
                                        : future_at_end(trellis, node_of_cell(trellis, cell));
}

/* The segment after it has been solved. */
static void solve_segment(Trellis *trellis, size_t segment) {
    restore_segment(trellis, segment);
    vec_resize(&trellis->futures, trellis->cells.count);
    solve_last_layer(trellis);
    for (size_t layer = last_layer(trellis) + 1; layer-- > 0;) {
        set_slots(trellis, layer, true);
        solve_passing(trellis, layer);
        if (layer > 0)
            solve_resting(trellis, layer - 1);
        set_slots(trellis, layer, false);
    }
    if (segment > 0) {
        FutureVec *kept = &trellis->checkpoints.at[segment - 1].futures;
        kept->count = 0;
        vec_append(kept, trellis->futures.at, trellis->layer_starts.at[1]);
    }
}

/* The backward pass, which leaves the first segment in memory. Returns the start's future; NULL once
 * cancelled. */
static const Future *solve(Trellis *trellis) {
    for (size_t segment = trellis->checkpoints.count + 1; segment-- > 0;) {
        if (is_cancelled(trellis->cancel))
            return NULL;
        solve_segment(trellis, segment);
    }
    return &trellis->futures.at[0];
}

Chance trellis_chance(Trellis *trellis, const IdVec *trace) {
    lay_out(trellis, trace);
    const bool diverged = trellis->legal_length < trace->count;
    if (step_graph_starts_with(trellis->graph, trellis->item))
        return (Chance){{1, 0}, true, true, diverged};
    const Future *future = trellis->meets_item ? solve(trellis) : NULL;
    if (!future)
        return (Chance){{0, 1}, false, false, diverged};
    const double sum = future->odds.hit + future->odds.miss;
    const Odds odds = {future->odds.hit / sum, future->odds.miss / sum};
    return (Chance){odds, !scaled_is_zero(future->covering.probability), !future->avoidable, diverged};
}

/* Where a walk along the best edges is. */
typedef struct {
    size_t position;
    uint32_t slot;
    bool covered;
} Walk;

/* False at the end of the trace. */
static bool walk_on(Trellis *trellis, Walk *walk, Execution *execution) {
    if (trellis->segment < trellis->checkpoints.count &&
        walk->position == segment_position(trellis, trellis->segment + 1))
        solve_segment(trellis, trellis->segment + 1);
    const size_t layer = walk->position - segment_position(trellis, trellis->segment);
    const Future *future = &trellis->futures.at[trellis->layer_starts.at[layer] + walk->slot];
    const Best best = walk->covered ? future->any : future->covering;
    if (best.edge == NO_ID)
        return false;
    const GraphEdge *edge = &trellis->graph->edges.at[best.edge];
    walk->position += edge->label != LABEL_TAU;
    walk->slot = best.slot;
    if (edge->transition != NO_TRANSITION)
        vec_push(&execution->steps, (ExecutionStep){edge->transition, edge->label, walk->position});
    if (!walk->covered)
        execution->covered_after = execution->steps.count;
    walk->covered |= edge_completes(edge, trellis->item);
    return true;
}

bool trellis_likeliest(Trellis *trellis, const IdVec *trace, Execution *execution) {
    lay_out(trellis, trace);
    const Future *start = solve(trellis);
    Walk walk = {.covered = step_graph_starts_with(trellis->graph, trellis->item)};
    const Scaled best = !start ? SCALED_ZERO : (walk.covered ? start->any : start->covering).probability;
    if (!start || scaled_is_zero(best))
        return false;
    const double given = trellis->conditioning == CONDITIONING_LOCAL ? 0 : scaled_log10(start->likelihood);
    execution->log10_probability = fmin(scaled_log10(best) - given, 0);
    execution->steps.count = execution->covered_after = 0;
    while (!is_cancelled(trellis->cancel) && walk_on(trellis, &walk, execution)) {
    }
    return true;
}

double trellis_feasibility(Trellis *trellis, const IdVec *trace) {
    lay_out(trellis, trace);
    const Future *start = trellis->legal_length == trace->count ? solve(trellis) : NULL;
    if (!start)
        return 0;
    /* Branches that add up to 1 may round to just beside it. */
    const double feasibility = scaled_ratio(start->likelihood, SCALED_ONE);
    return feasibility > 1 - 1e-12 ? 1 : feasibility;
}

size_t trellis_affordable_length(Trellis *trellis, const IdVec *trace, uint64_t work) {
    const uint32_t total = criterion_total(trellis->graph->criterion);
    uint64_t spent = 0;
    uint64_t unsettled = 0;
    size_t length = 0;
    begin_segment(trellis, 0);
    for (; length < trace->count && add_layer(trellis, trace->at[length]); length++) {
        /* The engine keeps, for each cell, a number for each item met since the executions last agreed. */
        const uint64_t width = trellis->cells.count - trellis->layer_starts.at[last_layer(trellis)];
        unsettled = width > 1 ? unsettled + width : 0;
        spent += width * (WORK_OF_CELL + MIN_OF(unsettled, total));
        if (spent > work && length > 0)
            break;
    }
    return length;
}
