/* One campaign's file, open for writing. After a call fails, its database says why. */
#pragma once

#include "daemon/store/store.h"
#include "daemon/store/test_writer.h"

typedef struct {
    Database database;
    StoreSummary summary; /* as last committed */
    StoreSummary next;    /* within a commit */
    TestWriter writer;
    bool is_loaded; /* `writer` matches the file */
    LogStatusVec logs;
    bool knows_logs;
    bool has_committed;
    bool needs_flush;
} CampaignFile;

/* Writes a whole new file at `path`, which appears durably or not at all. */
bool campaign_file_create(const char *path, const Commit *first, Error *error);
/* NULL on failure. */
CampaignFile *campaign_file_open(const char *path, Error *error);
void campaign_file_close(CampaignFile *file);

bool campaign_file_commit(CampaignFile *file, const Commit *commit);
bool campaign_file_flush(CampaignFile *file);
