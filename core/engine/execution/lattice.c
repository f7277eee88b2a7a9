#include "core/engine/execution/lattice.h"

typedef struct {
    StateId state;
    uint32_t tau_height;
    uint32_t edge_count; /* then where its next edge goes */
    uint32_t node;
} Arrival;

/* An edge into the layer being built; `from` is a node, or for a tau step within the layer, a state. */
typedef struct {
    LatticeEdge edge;
    StateId target;
} Crossing;

struct LatticeScratch {
    uint32_t *arrival_of; /* by state: index + 1, and 0 between steps */
    VEC(Arrival) arrivals;
    VEC(Crossing) crossings;
};

LatticeScratch *lattice_scratch_new(const Model *model) {
    LatticeScratch *scratch = mem_zeroed(1, sizeof *scratch);
    scratch->arrival_of = mem_zeroed(model_state_count(model), sizeof *scratch->arrival_of);
    return scratch;
}

void lattice_scratch_free(LatticeScratch *scratch) {
    free(scratch->arrival_of);
    vec_free(&scratch->arrivals);
    vec_free(&scratch->crossings);
    free(scratch);
}

void lattice_reset(Lattice *lattice, const Model *model, StateId state) {
    lattice->model = model;
    lattice->nodes.count = lattice->edges.count = lattice->layers.count = 0;
    vec_push(&lattice->nodes, (LatticeNode){state, 0, 1});
    vec_push(&lattice->layers, (Layer){0, 1});
    lattice->pruned_layers = 1;
}

void lattice_free(Lattice *lattice) {
    vec_free(&lattice->nodes);
    vec_free(&lattice->edges);
    vec_free(&lattice->layers);
}

static Arrival *arrival_at(const LatticeScratch *scratch, StateId state) {
    return &scratch->arrivals.at[scratch->arrival_of[state] - 1];
}

static inline void cross(LatticeScratch *scratch, const Model *model, uint32_t from, Moves moves) {
    for (uint32_t i = 0; i < moves.count; i++) {
        const StateId target = moves.at[i].target;
        if (scratch->arrival_of[target] == 0) {
            vec_push(&scratch->arrivals, (Arrival){target, model->states[target].tau_height, 0, 0});
            scratch->arrival_of[target] = (uint32_t)scratch->arrivals.count;
        }
        arrival_at(scratch, target)->edge_count++;
        vec_push(&scratch->crossings, (Crossing){{from, (uint32_t)(&moves.at[i] - model->moves)}, target});
    }
}

static int compare_arrivals(const void *left, const void *right) {
    const Arrival *a = left;
    const Arrival *b = right;
    return a->tau_height != b->tau_height ? ORDER_OF(b->tau_height, a->tau_height)
                                          : ORDER_OF(a->state, b->state);
}

static void take_tau_steps(LatticeScratch *scratch, const Model *model) {
    const size_t visible = scratch->crossings.count;
    for (size_t i = 0; i < scratch->arrivals.count; i++) {
        const Arrival arrival = scratch->arrivals.at[i];
        if (arrival.tau_height > 0)
            cross(scratch, model, arrival.state, model_all_moves(model, arrival.state));
    }
    if (scratch->crossings.count == visible)
        return;
    vec_sort(&scratch->arrivals, compare_arrivals);
    for (uint32_t i = 0; i < scratch->arrivals.count; i++)
        scratch->arrival_of[scratch->arrivals.at[i].state] = i + 1;
}

static void add_layer(Lattice *lattice, LatticeScratch *scratch, size_t visible) {
    Layer layer = {(uint32_t)lattice->nodes.count,
                   (uint32_t)(lattice->nodes.count + scratch->arrivals.count)};
    uint32_t edges_end = (uint32_t)lattice->edges.count;
    for (size_t i = 0; i < scratch->arrivals.count; i++) {
        Arrival *arrival = &scratch->arrivals.at[i];
        edges_end += arrival->edge_count;
        arrival->edge_count = edges_end - arrival->edge_count;
        arrival->node = (uint32_t)lattice->nodes.count;
        layer.first_at_rest += arrival->tau_height > 0;
        vec_push(&lattice->nodes, (LatticeNode){arrival->state, edges_end, 1});
    }
    vec_resize(&lattice->edges, edges_end);
    for (size_t i = 0; i < scratch->crossings.count; i++) {
        LatticeEdge edge = scratch->crossings.at[i].edge;
        if (i >= visible)
            edge.from = arrival_at(scratch, edge.from)->node;
        lattice->edges.at[arrival_at(scratch, scratch->crossings.at[i].target)->edge_count++] = edge;
    }
    vec_push(&lattice->layers, layer);
}

bool lattice_step(Lattice *lattice, LabelId label, LatticeScratch *scratch) {
    const Model *model = lattice->model;
    const Layer last = vec_last(&lattice->layers);
    scratch->arrivals.count = scratch->crossings.count = 0;
    for (uint32_t node = last.first_at_rest; node < last.end; node++)
        cross(scratch, model, node, model_moves(model, lattice->nodes.at[node].state, label));
    const size_t visible = scratch->crossings.count;
    if (visible == 0)
        return false;
    take_tau_steps(scratch, model);
    add_layer(lattice, scratch, visible);
    for (size_t i = 0; i < scratch->arrivals.count; i++)
        scratch->arrival_of[scratch->arrivals.at[i].state] = 0;
    return true;
}

static uint32_t count_alive(const Lattice *lattice, size_t layer) {
    uint32_t alive = 0;
    for (uint32_t node = lattice->layers.at[layer].first_at_rest; node < lattice->layers.at[layer].end;
         node++)
        alive += lattice->nodes.at[node].surviving > 0;
    return alive;
}

/* From a layer's nodes at rest, back to those of the layer before. */
static void prune_layer(Lattice *lattice, size_t index) {
    LatticeNode *nodes = lattice->nodes.at;
    const Layer before = lattice->layers.at[index - 1];
    const Layer layer = lattice->layers.at[index];
    for (uint32_t node = before.first_at_rest; node < layer.first_at_rest; node++)
        nodes[node].surviving = 0;
    for (uint32_t node = layer.end; node-- > before.end;) {
        for (uint32_t i = nodes[node - 1].edges_end; nodes[node].surviving > 0 && i < nodes[node].edges_end;
             i++) {
            const LatticeEdge edge = lattice->edges.at[i];
            nodes[edge.from].surviving += lattice->model->moves[edge.move].probability;
        }
    }
}

Pruning lattice_prune(Lattice *lattice) {
    size_t layer = lattice_last_layer(lattice);
    Pruning pruning = {layer, count_alive(lattice, layer) == 1 ? layer : 0};
    for (bool changed = layer >= lattice->pruned_layers; changed && layer > 0; pruning.unchanged = layer) {
        const uint32_t before = count_alive(lattice, layer - 1);
        prune_layer(lattice, layer--);
        const uint32_t alive = count_alive(lattice, layer);
        if (alive == 1 && pruning.cut == 0)
            pruning.cut = layer;
        changed = layer >= lattice->pruned_layers || alive != before;
    }
    lattice->pruned_layers = lattice->layers.count;
    return pruning;
}

void lattice_drop_before(Lattice *lattice, size_t cut) {
    const Layer layer = lattice->layers.at[cut];
    uint32_t survivor = layer.first_at_rest;
    while (!(lattice->nodes.at[survivor].surviving > 0))
        survivor++;
    const uint32_t node_shift = layer.end - 1;
    const uint32_t edge_shift = lattice->nodes.at[node_shift].edges_end;
    lattice->nodes.at[0] = lattice->nodes.at[survivor];
    lattice->nodes.at[0].edges_end = 0;
    for (size_t node = layer.end; node < lattice->nodes.count; node++) {
        lattice->nodes.at[node - node_shift] = lattice->nodes.at[node];
        lattice->nodes.at[node - node_shift].edges_end -= edge_shift;
    }
    /* Edges from the cut's dead nodes lead to dead nodes, whose edges nobody reads. */
    for (size_t i = edge_shift; i < lattice->edges.count; i++) {
        const LatticeEdge edge = lattice->edges.at[i];
        lattice->edges.at[i - edge_shift] =
            (LatticeEdge){MAX_OF(edge.from, node_shift) - node_shift, edge.move};
    }
    for (size_t i = cut + 1; i < lattice->layers.count; i++)
        lattice->layers.at[i - cut] =
            (Layer){lattice->layers.at[i].first_at_rest - node_shift, lattice->layers.at[i].end - node_shift};
    lattice->nodes.count -= node_shift;
    lattice->edges.count -= edge_shift;
    lattice->layers.count -= cut;
    lattice->pruned_layers = lattice->layers.count;
}
