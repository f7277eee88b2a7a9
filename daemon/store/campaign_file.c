#include "daemon/store/campaign_file.h"

#include "daemon/store/status_table.h"

#include <errno.h>
#include <stdio.h>
#include <unistd.h>

/* The cache takes 12 MB at most. The log is folded into the file once it passes 16 MB, and cut back if a
 * reader let it grow further. */
static const char WRITER_SETTINGS[] = "PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL;"
                                      "PRAGMA cache_size = -12000; PRAGMA wal_autocheckpoint = 4000;"
                                      "PRAGMA journal_size_limit = 20000000; PRAGMA secure_delete = OFF;"
                                      "PRAGMA temp_store = MEMORY; PRAGMA cell_size_check = ON;";

static bool write_checkpoint(CampaignFile *file, const Checkpoint *checkpoint) {
    Database *database = &file->database;
    const Value key = string_value(checkpoint->key);
    if (!database_run(database, "DELETE FROM checkpoints WHERE key = ?", VALUES(key)))
        return false;
    file->next.checkpoints -= (uint64_t)sqlite3_changes(database->connection);
    if (!checkpoint->state)
        return true;
    file->next.checkpoints++;
    return database_put(database, "INSERT INTO checkpoints VALUES(?, ?, ?)",
                        VALUES(key, string_value(checkpoint->state)));
}

static bool write_batch(CampaignFile *file, const Batch *batch, uint64_t now_ms) {
    bool ok = test_writer_add(&file->writer, batch);
    for (size_t i = 0; ok && i < batch->checkpoints.count; i++)
        ok = write_checkpoint(file, &batch->checkpoints.at[i]);
    file->next.next_serial = MAX_OF(file->next.next_serial, batch->next_serial);
    if (batch->steps.count > 0)
        file->next.last_event_ms = now_ms;
    return ok;
}

static bool write_sources(Database *database, const SourceVec *sources) {
    bool ok = true;
    for (size_t i = 0; ok && i < sources->count; i++)
        ok =
            database_put(database, "REPLACE INTO sources VALUES(?, ?, ?)",
                         VALUES(string_value(sources->at[i].path), number_value(sources->at[i].only_passed)));
    return ok;
}

static bool write_commit(CampaignFile *file, const Commit *commit) {
    Database *database = &file->database;
    file->next = file->summary;
    file->next.catching_up = commit->catching_up;
    bool ok = file->is_loaded || test_writer_load(&file->writer, database, &file->next);
    for (size_t i = 0; ok && i < commit->batch_count; i++)
        ok = write_batch(file, commit->batches[i], commit->now_ms);
    return ok && (!commit->sources || write_sources(database, commit->sources)) &&
           (!commit->logs ||
            status_table_write(database, file->knows_logs ? &file->logs : NULL, commit->logs)) &&
           summary_write(database, &file->next);
}

static void roll_back(CampaignFile *file) {
    sqlite3 *connection = file->database.connection;
    if (!sqlite3_get_autocommit(connection))
        (void)sqlite3_exec(connection, "ROLLBACK", NULL, NULL, NULL);
    test_writer_free(&file->writer);
    /* Once the log is folded in, its space is used again, which may be room enough. */
    if (file->database.fault == FAULT_FULL)
        (void)sqlite3_wal_checkpoint_v2(connection, NULL, SQLITE_CHECKPOINT_PASSIVE, NULL, NULL);
}

bool campaign_file_commit(CampaignFile *file, const Commit *commit) {
    Database *database = &file->database;
    if (database->fault == FAULT_DAMAGED)
        return false;
    file->is_loaded = database_run(database, "BEGIN IMMEDIATE", NO_VALUES) && write_commit(file, commit) &&
                      database_run(database, "COMMIT", NO_VALUES);
    if (!file->is_loaded) {
        roll_back(file);
        return false;
    }
    file->summary = file->next;
    file->has_committed = file->needs_flush = true;
    if (commit->logs) {
        log_statuses_free(&file->logs);
        file->logs = log_statuses_copy(commit->logs);
        file->knows_logs = true;
    }
    return true;
}

/* Writes to a deleted file succeed, and are lost. */
static bool check_in_place(Database *database) {
    int has_moved = 0;
    sqlite3_file_control(database->connection, "main", SQLITE_FCNTL_HAS_MOVED, &has_moved);
    if (!has_moved)
        return true;
    database->fault = FAULT_DAMAGED;
    return FAIL(&database->error, "%s: the store was moved or deleted while in use; restart the daemon",
                database->path);
}

/* Syncs the log, which is all that `synchronous = FULL` would add to each commit. */
bool campaign_file_flush(CampaignFile *file) {
    if (!check_in_place(&file->database))
        return false;
    if (!file->needs_flush)
        return true;
    sqlite3_file *log = NULL;
    errno = 0;
    int code = sqlite3_file_control(file->database.connection, "main", SQLITE_FCNTL_JOURNAL_POINTER, &log);
    if (code == SQLITE_OK && log && log->pMethods)
        code = log->pMethods->xSync(log, SQLITE_SYNC_NORMAL);
    file->needs_flush = code != SQLITE_OK;
    return code == SQLITE_OK || database_fail(&file->database, code);
}

void campaign_file_close(CampaignFile *file) {
    if (!file)
        return;
    database_close(&file->database, file->has_committed && file->database.fault != FAULT_DAMAGED);
    test_writer_free(&file->writer);
    log_statuses_free(&file->logs);
    free(file);
}

CampaignFile *campaign_file_open(const char *path, Error *error) {
    if (!format_check_file(path, error))
        return NULL;
    CampaignFile *file = mem_zeroed(1, sizeof *file);
    Database *database = &file->database;
    if (!database_open(database, path, "mode=rw") || !format_check(database) ||
        !summary_read(database, &file->summary) || !database_script(database, WRITER_SETTINGS)) {
        *error = database->error;
        campaign_file_close(file);
        return NULL;
    }
    /* With the log's files left in place, those who cannot write here can still read safely. */
    int persist = 1;
    sqlite3_file_control(database->connection, "main", SQLITE_FCNTL_PERSIST_WAL, &persist);
    return file;
}

static bool fill_new_file(const char *path, const Commit *first, Error *error) {
    CampaignFile *file = mem_zeroed(1, sizeof *file);
    Database *database = &file->database;
    sqlite3_randomness(sizeof file->summary.identity, &file->summary.identity);
    const bool ok =
        database_open(database, path, "mode=rwc") &&
        database_script(database, "PRAGMA journal_mode = MEMORY; PRAGMA synchronous = FULL; BEGIN") &&
        format_create(database) && write_commit(file, first) && database_script(database, "COMMIT") &&
        database_script(database, "PRAGMA journal_mode = WAL");
    if (!ok)
        *error = database->error;
    file->has_committed = ok;
    campaign_file_close(file);
    return ok;
}

/* SQLite would apply a log that outlived its file to the next file of that name. */
static void remove_leftovers(const char *path) {
    static const char *const SUFFIXES[] = {"-wal", "-shm", "-journal"};
    for (size_t i = 0; i < COUNT_OF(SUFFIXES); i++) {
        char *leftover = string_printf("%s%s", path, SUFFIXES[i]);
        (void)unlink(leftover);
        free(leftover);
    }
}

bool campaign_file_create(const char *path, const Commit *first, Error *error) {
    if (access(path, F_OK) == 0)
        return FAIL(error, "%s: cannot make the store: the file exists; move it away", path);
    char *draft = string_printf("%s.new", path);
    (void)unlink(draft);
    remove_leftovers(draft);
    remove_leftovers(path);
    bool ok = fill_new_file(draft, first, error);
    if (ok && rename(draft, path) != 0)
        ok = FAIL(error, "%s: cannot make the store: %s", path, strerror(errno));
    (void)unlink(draft);
    remove_leftovers(draft);
    free(draft);
    return ok;
}
