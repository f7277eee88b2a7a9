/* What probcov's engine is measured against. Each is written to be quick, with sets as bits, look-up tables
 * and no allocation in its inner loop. They take traces without observations. */
#pragma once

#include "tests/support/executions.h"

enum { MOST_BASELINE_ITEMS = 128 };

typedef struct {
    uint32_t to;
    double probability;
} WordEdge;

typedef struct {
    StateId word[3]; /* the last states on the way here, END_OF_PATH before the first */
    uint32_t item;   /* numbered within this graph; NO_ID before the first whole word */
    uint32_t first_edge;
    uint32_t edge_count;
} WordNode;

/* The paper's word expansion (section 4.1) for words of 1 to 3 states, with equal nodes shared, which the
 * paper's own does not do. Node 0 is the root, and edges lead to higher nodes. */
typedef struct {
    VEC(WordNode) nodes;
    VEC(WordEdge) edges;
} WordGraph;

/* `items` numbers the words, and may be shared by several graphs. */
WordGraph word_graph_of(const Executions *executions, uint32_t length, IdMap *items);
void word_graph_free(WordGraph *graph);

/* These give P(count = n) at index n, for at most MOST_BASELINE_ITEMS. */
DoubleVec brute_force_counts(const WordGraph *graph);
/* Section 4.2: labels of whole sets, merged at the ends of bridges. */
DoubleVec labelling_counts(const WordGraph *graph);

/* Here and below, a sentence's clauses are single words of the graph's length. */
static inline bool node_matches(const WordNode *node, const Sentence *sentence, uint32_t clause) {
    const GoalWord *word = &sentence->words.at[clause];
    bool same = true;
    for (uint32_t i = 0; same && i < word->length; i++)
        same = node->word[3 - word->length + i] == sentence->states.at[word->start + i];
    return same;
}

double brute_force_sentence(const WordGraph *graph, const Sentence *sentence);
/* The paper's figure 3. */
double labelling_sentence(const WordGraph *graph, const Sentence *sentence);

/* Walks one path through each graph for each replica. */
DoubleVec path_sampler_counts(const WordGraph *graphs, size_t graph_count, size_t item_count,
                              uint32_t replicas);
