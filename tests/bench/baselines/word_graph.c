#include "tests/bench/baselines/baselines.h"

#include <assert.h>

typedef struct {
    WordNode node;
    uint32_t next; /* with the same node of the execution model */
    uint32_t number;
} Draft;

typedef struct {
    const Executions *executions;
    uint32_t length;
    IdMap *items;
    VEC(Draft) drafts;
    uint32_t *first_draft; /* by node of the execution model; index + 1 */
} Expansion;

static uint32_t item_of(const Expansion *expansion, const StateId *word) {
    uint64_t key = 0;
    for (uint32_t i = 3 - expansion->length; i < 3; i++) {
        if (word[i] == END_OF_PATH)
            return NO_ID;
        assert(word[i] < 1 << 21);
        key = key << 21 | word[i];
    }
    if (id_map_get(expansion->items, key) == NO_ID)
        id_map_put(expansion->items, key, (uint32_t)expansion->items->count);
    return id_map_get(expansion->items, key);
}

static uint32_t arrive(Expansion *expansion, uint32_t place, const StateId *before) {
    WordNode node = {{expansion->length > 2 ? before[1] : END_OF_PATH,
                      expansion->length > 1 ? before[2] : END_OF_PATH,
                      executions_state(expansion->executions, place)},
                     0,
                     0,
                     0};
    for (uint32_t known = expansion->first_draft[place]; known != 0;
         known = expansion->drafts.at[known - 1].next)
        if (memcmp(expansion->drafts.at[known - 1].node.word, node.word, sizeof node.word) == 0)
            return known - 1;
    node.item = item_of(expansion, node.word);
    vec_push(&expansion->drafts, (Draft){node, expansion->first_draft[place], 0});
    expansion->first_draft[place] = (uint32_t)expansion->drafts.count;
    return expansion->first_draft[place] - 1;
}

WordGraph word_graph_of(const Executions *executions, uint32_t length, IdMap *items) {
    Expansion expansion = {
        executions, length, items, {0}, mem_zeroed(executions->first_branch.count, sizeof(uint32_t))};
    vec_reserve(&expansion.drafts, 1);
    arrive(&expansion, executions->root, (const StateId[]){END_OF_PATH, END_OF_PATH, END_OF_PATH});
    WordGraph graph = {0};
    for (size_t i = 0; i < executions->order.count; i++) {
        const uint32_t place = executions->order.at[i];
        for (uint32_t d = expansion.first_draft[place]; d != 0; d = expansion.drafts.at[d - 1].next) {
            WordNode node = expansion.drafts.at[d - 1].node;
            node.first_edge = (uint32_t)graph.edges.count;
            node.edge_count = executions->branch_count.at[place];
            for (uint32_t j = 0; j < node.edge_count; j++) {
                const Branch *branch = &executions->branches.at[executions->first_branch.at[place] + j];
                vec_push(&graph.edges,
                         (WordEdge){arrive(&expansion, branch->to, node.word), branch->probability});
            }
            expansion.drafts.at[d - 1].number = (uint32_t)graph.nodes.count;
            vec_push(&graph.nodes, node);
        }
    }
    for (size_t i = 0; i < graph.edges.count; i++)
        graph.edges.at[i].to = expansion.drafts.at[graph.edges.at[i].to].number;
    vec_free(&expansion.drafts);
    free(expansion.first_draft);
    return graph;
}

void word_graph_free(WordGraph *graph) {
    vec_free(&graph->nodes);
    vec_free(&graph->edges);
}
