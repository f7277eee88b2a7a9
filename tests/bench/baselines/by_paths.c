#include "core/base/random.h"
#include "tests/bench/baselines/baselines.h"

typedef struct {
    const WordGraph *graph;
    uint32_t visits[MOST_BASELINE_ITEMS];
    DoubleVec counts;
} Counting;

static void count_from(Counting *counting, uint32_t index, uint32_t covered, double probability) {
    const WordNode *node = &counting->graph->nodes.at[index];
    if (node->item != NO_ID)
        covered += counting->visits[node->item]++ == 0;
    if (node->edge_count == 0)
        counting->counts.at[covered] += probability;
    for (uint32_t i = 0; i < node->edge_count; i++) {
        const WordEdge *edge = &counting->graph->edges.at[node->first_edge + i];
        count_from(counting, edge->to, covered, probability * edge->probability);
    }
    if (node->item != NO_ID)
        counting->visits[node->item]--;
}

DoubleVec brute_force_counts(const WordGraph *graph) {
    Counting counting = {.graph = graph};
    vec_zero(&counting.counts, MOST_BASELINE_ITEMS + 1);
    count_from(&counting, 0, 0, 1);
    return counting.counts;
}

static double cover_from(const WordGraph *graph, const Sentence *sentence, uint32_t index, uint32_t clause) {
    const WordNode *node = &graph->nodes.at[index];
    while (clause < sentence->clause_count && node_matches(node, sentence, clause))
        clause++;
    double probability = node->edge_count == 0 && clause == sentence->clause_count;
    for (uint32_t i = 0; i < node->edge_count; i++) {
        const WordEdge *edge = &graph->edges.at[node->first_edge + i];
        probability += edge->probability * cover_from(graph, sentence, edge->to, clause);
    }
    return probability;
}

double brute_force_sentence(const WordGraph *graph, const Sentence *sentence) {
    return cover_from(graph, sentence, 0, 0);
}

static void walk_once(const WordGraph *graph, Random *random, uint64_t *covered) {
    for (const WordNode *node = graph->nodes.at;;) {
        if (node->item != NO_ID)
            covered[node->item / 64] |= UINT64_C(1) << node->item % 64;
        if (node->edge_count == 0)
            return;
        const WordEdge *edge = &graph->edges.at[node->first_edge];
        double left = node->edge_count > 1 ? random_unit(random) : 0;
        uint32_t chosen = 0;
        for (uint32_t i = 0; i + 1 < node->edge_count; i++) {
            left -= edge[i].probability;
            chosen += left >= 0;
        }
        node = &graph->nodes.at[edge[chosen].to];
    }
}

/* A few replicas at a time take each graph in turn, so that the graph and their sets stay in the cache. */
DoubleVec path_sampler_counts(const WordGraph *graphs, size_t graph_count, size_t item_count,
                              uint32_t replicas) {
    enum { AT_ONCE = 64 };
    const size_t words = item_count / 64 + 1;
    Random random = {1};
    WordVec covered = {0};
    DoubleVec counts = {0};
    vec_zero(&counts, item_count + 1);
    for (uint32_t done = 0; done < replicas; done += AT_ONCE) {
        vec_zero(&covered, AT_ONCE * words);
        for (size_t graph = 0; graph < graph_count; graph++)
            for (size_t replica = 0; replica < AT_ONCE; replica++)
                walk_once(&graphs[graph], &random, covered.at + replica * words);
        for (size_t replica = 0; replica < AT_ONCE; replica++) {
            int count = 0;
            for (size_t word = 0; word < words; word++)
                count += __builtin_popcountll(covered.at[replica * words + word]);
            counts.at[count] += 1.0 / replicas;
        }
    }
    vec_free(&covered);
    return counts;
}
