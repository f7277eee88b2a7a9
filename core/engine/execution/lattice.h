/* The paths of one test since the last point that they all pass through: the paper's execution model
 * (section 2.1), grown name by name. Each name adds a layer: the states that it leads to, and their tau
 * steps. Layer 0 is that common point. */
#pragma once

#include "core/model/model.h"

typedef struct {
    uint32_t from; /* a node */
    uint32_t move; /* in the model's table */
} LatticeEdge;

typedef struct {
    StateId state;
    uint32_t edges_end; /* of the edges into it */
    /* After pruning: the probability of its moves that survive. 0 for a dead end, 1 in the last layer. */
    double surviving;
} LatticeNode;

/* Nodes in a layer are in topological order, so those at rest come last. */
typedef struct {
    uint32_t first_at_rest;
    uint32_t end;
} Layer;

typedef struct {
    const Model *model;
    VEC(LatticeNode) nodes;
    VEC(LatticeEdge) edges;
    VEC(Layer) layers;
    size_t pruned_layers;
} Lattice;

/* Room to work in, which any number of lattices on one model can share. */
typedef struct LatticeScratch LatticeScratch;

LatticeScratch *lattice_scratch_new(const Model *model);
void lattice_scratch_free(LatticeScratch *scratch);

void lattice_reset(Lattice *lattice, const Model *model, StateId state);
void lattice_free(Lattice *lattice);

static inline size_t lattice_last_layer(const Lattice *lattice) {
    return lattice->layers.count - 1;
}

/* False, and nothing changes, where no state of the last layer accepts the label. */
bool lattice_step(Lattice *lattice, LabelId label, LatticeScratch *scratch);

typedef struct {
    size_t unchanged; /* up to this layer, the same nodes are alive as before */
    size_t cut;       /* the last layer with one live node at rest */
} Pruning;

/* Marks dead ends, as if the test ended now. Nodes only ever die, so it stops at the first layer that does
 * not change, and pruning again and again costs no more than the lattice's size times its width. */
Pruning lattice_prune(Lattice *lattice);
/* Forgets all before a cut, which becomes layer 0. */
void lattice_drop_before(Lattice *lattice, size_t cut);
