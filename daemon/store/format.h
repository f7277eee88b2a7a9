/* The state directory's format, which docs/store.md describes: its files, their tables, and the row that
 * sums a campaign up. */
#pragma once

#include "daemon/store/database.h"

enum {
    STORE_FORMAT = 1,
    /* A longer test stays in pieces once finished, so that no row or buffer grows with a test's length. */
    LONGEST_SHARED_TRACE = 65536,
};

/* For the caller to free. */
char *campaign_path(const char *directory, uint64_t campaign);
/* The highest campaign that has a file; 0 where there is none. */
bool latest_campaign(const char *directory, uint64_t *campaign, Error *error);

/* Refuses a file that is no store, or too new, before SQLite can touch it. Closing a file drops the process's
 * locks on it, so no connection to it may be open. */
bool format_check_file(const char *path, Error *error);
/* The same for an open database, whose log may hold a newer format than its file. */
bool format_check(Database *database);
bool format_create(Database *database);

typedef struct {
    uint64_t identity; /* random; tells a copy of a store from another store */
    uint64_t next_serial;
    uint64_t tests;
    uint64_t running;
    uint64_t checkpoints;
    uint64_t indexed_traces;
    uint64_t last_event_ms;
    bool catching_up;
} StoreSummary;

bool summary_read(Database *database, StoreSummary *summary);
bool summary_write(Database *database, const StoreSummary *summary);
