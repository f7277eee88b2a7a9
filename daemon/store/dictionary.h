/* The logged names and the logs that a store's rows refer to by number. A zeroed one is empty. */
#pragma once

#include "core/base/names.h"
#include "daemon/store/database.h"

typedef struct {
    Names names;
    Names logs; /* a log, a NUL, and its source */
} Dictionary;

/* Reads the entries that it does not have yet. */
bool dictionary_load(Dictionary *dictionary, Database *database);
void dictionary_free(Dictionary *dictionary);

/* Both write an entry that is new. */
bool dictionary_name_id(Dictionary *dictionary, Database *database, Slice name, uint32_t *id);
bool dictionary_log_id(Dictionary *dictionary, Database *database, Slice log, Slice source, uint32_t *id);

void dictionary_log(const Dictionary *dictionary, uint32_t id, Slice *log, Slice *source);
