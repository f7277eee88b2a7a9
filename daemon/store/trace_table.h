/* Keeps each distinct trace once, with its count. An index by hash that took every new trace at once would
 * have most of its pages rewritten by every commit, so recent traces are found in memory, and go into the
 * index many at a time, in order. A zeroed table is ready to load. */
#pragma once

#include "core/base/id_map.h"
#include "daemon/store/database.h"

typedef struct {
    uint64_t indexed; /* traces up to this one are in the index */
    WordVec hashes;   /* of those after it */
    IdMap recent;     /* from a hash to its place in `hashes` */
} TraceTable;

bool trace_table_load(TraceTable *table, Database *database, uint64_t indexed);
void trace_table_free(TraceTable *table);
/* Counts one more test with these encoded names. Ids start at 1. */
bool trace_table_add(TraceTable *table, Database *database, Slice names, uint64_t *id);
