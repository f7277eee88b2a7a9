#include "core/base/hash.h"
#include "tests/bench/baselines/baselines.h"

enum { SET_WORDS = MOST_BASELINE_ITEMS / 64 };

typedef struct {
    uint64_t set[SET_WORDS];
    double probability;
} Pair;

typedef VEC(Pair) Label;

static void merge(Label *label, IdVec *slots) {
    size_t size = 4;
    while (size < 2 * label->count)
        size *= 2;
    vec_zero(slots, size);
    size_t kept = 0;
    for (size_t i = 0; i < label->count; i++) {
        const Pair pair = label->at[i];
        size_t slot = hash_bytes(0, pair.set, sizeof pair.set) & (size - 1);
        while (slots->at[slot] != 0 &&
               memcmp(label->at[slots->at[slot] - 1].set, pair.set, sizeof pair.set) != 0)
            slot = (slot + 1) & (size - 1);
        if (slots->at[slot] != 0) {
            label->at[slots->at[slot] - 1].probability += pair.probability;
        } else {
            label->at[kept++] = pair;
            slots->at[slot] = (uint32_t)kept;
        }
    }
    label->count = kept;
}

static void add_extended(Label *label, const Label *later, uint32_t item, double probability) {
    vec_reserve(label, label->count + later->count);
    for (size_t i = 0; i < later->count; i++) {
        Pair pair = later->at[i];
        pair.probability *= probability;
        if (item != NO_ID)
            pair.set[item / 64] |= UINT64_C(1) << item % 64;
        label->at[label->count++] = pair;
    }
}

static bool ends_bridge(const WordGraph *graph, const WordNode *node) {
    return node->edge_count == 1 && graph->nodes.at[graph->edges.at[node->first_edge].to].edge_count > 1;
}

DoubleVec labelling_counts(const WordGraph *graph) {
    Label *labels = mem_zeroed(graph->nodes.count, sizeof *labels);
    uint32_t *users = mem_zeroed(graph->nodes.count, sizeof *users);
    for (size_t i = 0; i < graph->edges.count; i++)
        users[graph->edges.at[i].to]++;
    IdVec slots = {0};
    for (size_t index = graph->nodes.count; index-- > 0;) {
        const WordNode *node = &graph->nodes.at[index];
        if (node->edge_count == 0)
            add_extended(&labels[index], &(Label){&(Pair){{0}, 1}, 1, 1}, node->item, 1);
        for (uint32_t i = 0; i < node->edge_count; i++) {
            const WordEdge *edge = &graph->edges.at[node->first_edge + i];
            add_extended(&labels[index], &labels[edge->to], node->item, edge->probability);
            if (--users[edge->to] == 0)
                vec_free(&labels[edge->to]);
        }
        if (ends_bridge(graph, node))
            merge(&labels[index], &slots);
    }
    DoubleVec counts = {0};
    vec_zero(&counts, MOST_BASELINE_ITEMS + 1);
    for (size_t i = 0; i < labels[0].count; i++) {
        int count = 0;
        for (size_t word = 0; word < SET_WORDS; word++)
            count += __builtin_popcountll(labels[0].at[i].set[word]);
        counts.at[count] += labels[0].at[i].probability;
    }
    vec_free(&labels[0]);
    vec_free(&slots);
    free(labels);
    free(users);
    return counts;
}

double labelling_sentence(const WordGraph *graph, const Sentence *sentence) {
    double *label = mem_zeroed(graph->nodes.count, sizeof *label);
    for (size_t index = 0; index < graph->nodes.count; index++)
        label[index] = 1;
    for (uint32_t clause = sentence->clause_count; clause-- > 0;) {
        for (size_t index = graph->nodes.count; index-- > 0;) {
            const WordNode *node = &graph->nodes.at[index];
            if (node_matches(node, sentence, clause))
                continue;
            label[index] = 0;
            for (const WordEdge *edge = graph->edges.at + node->first_edge;
                 edge < graph->edges.at + node->first_edge + node->edge_count; edge++)
                label[index] += edge->probability * label[edge->to];
        }
    }
    const double probability = label[0];
    free(label);
    return probability;
}
