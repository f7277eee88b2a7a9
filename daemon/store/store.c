#include "daemon/store/store.h"

#include "daemon/store/campaign_file.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

struct Store {
    char *directory;
    int lock; /* the directory itself, so that there is no lock file to delete by mistake */
    uint64_t campaign;
    CampaignFile *file;
};

enum { STATE_DIRECTORY_MODE = 0750 };

static bool make_directories(const char *directory, Error *error) {
    char *path = string_printf("%s/", directory);
    int cause = 0;
    for (char *slash = strchr(path + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        if (mkdir(path, slash[1] == '\0' ? STATE_DIRECTORY_MODE : 0777) != 0 && errno != EEXIST && cause == 0)
            cause = errno;
        *slash = '/';
    }
    free(path);
    if (cause == 0 || access(directory, F_OK) == 0)
        return true;
    return FAIL(error,
                "%s: cannot make the state directory: %s; set state_dir to a place that probcov may write",
                directory, strerror(cause));
}

static bool lock_directory(Store *store, Error *error) {
    store->lock = open(store->directory, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (store->lock < 0 || faccessat(store->lock, ".", W_OK, AT_EACCESS) != 0)
        return FAIL(error,
                    "%s: cannot use the state directory: %s; set state_dir to a place that probcov may write",
                    store->directory, strerror(errno));
    if (flock(store->lock, LOCK_EX | LOCK_NB) == 0)
        return true;
    if (errno == EWOULDBLOCK)
        return FAIL(error,
                    "%s: the state directory is in use by another probcov daemon; stop that one, or set "
                    "another state_dir",
                    store->directory);
    return FAIL(error, "%s: cannot lock the state directory: %s; put it on a local disk", store->directory,
                strerror(errno));
}

static CampaignFile *create_campaign(const Store *store, uint64_t campaign, const Commit *first,
                                     Error *error) {
    char *path = campaign_path(store->directory, campaign);
    CampaignFile *file = NULL;
    if (campaign_file_create(path, first, error)) {
        file = campaign_file_open(path, error);
        /* A restart would take it for the current campaign. */
        if (!file)
            (void)unlink(path);
        (void)fsync(store->lock);
    }
    free(path);
    return file;
}

static bool open_latest(Store *store, Error *error) {
    if (!latest_campaign(store->directory, &store->campaign, error))
        return false;
    if (store->campaign == 0) {
        store->campaign = 1;
        store->file = create_campaign(store, 1, &(Commit){.catching_up = true}, error);
    } else {
        char *path = campaign_path(store->directory, store->campaign);
        store->file = campaign_file_open(path, error);
        free(path);
    }
    return store->file != NULL;
}

Store *store_open(const char *directory, Error *error) {
    Store *store = mem_alloc(1, sizeof *store);
    *store = (Store){.directory = string_copy(directory), .lock = -1};
    if (make_directories(directory, error) && lock_directory(store, error) && open_latest(store, error))
        return store;
    store_close(store);
    return NULL;
}

void store_close(Store *store) {
    if (!store)
        return;
    campaign_file_close(store->file);
    if (store->lock >= 0)
        close(store->lock);
    free(store->directory);
    free(store);
}

uint64_t store_campaign(const Store *store) {
    return store->campaign;
}

const StoreSummary *store_summary(const Store *store) {
    return &store->file->summary;
}

StoreFault store_fault(const Store *store) {
    return store->file->database.fault;
}

static bool explain(const Store *store, Error *error) {
    *error = store->file->database.error;
    return false;
}

bool store_each_checkpoint(Store *store, CheckpointVisitor visit, void *context, Error *error) {
    Rows rows;
    rows_open(&rows, &store->file->database, "checkpoints", "SELECT key, state, digest FROM checkpoints",
              NO_VALUES);
    uint64_t count = 0;
    for (; rows_next(&rows); count++) {
        if (rows.at[0].kind != VALUE_TEXT || rows.at[1].kind != VALUE_TEXT)
            break;
        if (!visit(context, rows.at[0].bytes.at, rows.at[1].bytes.at, error)) {
            rows_close(&rows);
            error_wrap(error, "%s: cannot go on from the stored read positions", store->file->database.path);
            return false;
        }
    }
    return (count == store->file->summary.checkpoints ? rows_close(&rows) : rows_missing(&rows)) ||
           explain(store, error);
}

bool store_commit(Store *store, const Commit *commit, Error *error) {
    return campaign_file_commit(store->file, commit) || explain(store, error);
}

bool store_flush(Store *store, Error *error) {
    return campaign_file_flush(store->file) || explain(store, error);
}

bool store_next_campaign(Store *store, const Commit *first, Error *error) {
    CampaignFile *file =
        store_flush(store, error) ? create_campaign(store, store->campaign + 1, first, error) : NULL;
    if (!file)
        return false;
    campaign_file_close(store->file);
    store->file = file;
    store->campaign++;
    return true;
}
