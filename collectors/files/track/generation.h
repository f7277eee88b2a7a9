/* One run of content, such as all that x.log held between two rotations. It keeps its identity and its read
 * position while it is renamed, copied and compressed. */
#pragma once

#include "collectors/files/lines/line_splitter.h"
#include "collectors/files/track/form.h"
#include "collectors/files/track/handle_pool.h"

typedef struct Family Family;
typedef struct Log Log;

typedef enum {
    PRESENCE_HERE,
    PRESENCE_DETACHED, /* deleted or moved out of sight, but still open */
    PRESENCE_GONE,
} Presence;

typedef struct {
    uint64_t id; /* from 1 */
    Log *log;
    Family *family; /* NULL for a pipe */
    uint64_t order; /* in its log */
    /* Not 0 for a file that only repeats that generation: it is followed, but never read. */
    uint64_t copy_of;
    bool was_live;   /* it was written under a name that a source matches */
    bool was_copied; /* so a line that it leaves unfinished goes on in the next */
    Presence presence;

    char *path; /* where it was last seen */
    FileName name;
    FileId file;
    int64_t modified_ns;
    Compression compression;
    uint64_t size;     /* on disk */
    uint64_t end_hash; /* of the window before that, which tells it from others before it is read */

    Fingerprint content;    /* of what has been read */
    Sample disk;            /* the same place in the file */
    Position resume;        /* where decoding starts to get there */
    uint64_t expected_size; /* of the content, from an earlier form */
    uint64_t damage_end;    /* damage that starts before this, on disk, has been reported */
    bool is_at_end;
    Ending ending;
    LineSplitter lines;

    /* The rest is not stored. */
    Handle handle;
    Form *form;       /* where the review under way has found it */
    bool is_ready;    /* a review has found it since its last mishap */
    bool is_suspect;  /* its file did not decode to what was read before */
    unsigned mishaps; /* since the last progress */
    int error_number;
    uint64_t grown_ms;
    bool is_awaited; /* by a mark, up to `awaited_size` */
    uint64_t awaited_size;
    bool is_unsaved;
} Generation;

typedef VEC(Generation *) GenerationVec;

/* What the collector lends to its logs for one poll. */
typedef struct {
    Batch *batch;
    HandlePool *pool;
    uint64_t now_ms;
    bool is_final; /* COLLECT_ONCE */
    int64_t budget;
} Turn;

Generation *generation_new(uint64_t id, const char *path);
void generation_free(Generation *generation, HandlePool *pool);
/* For qsort: by their order in their logs. */
int generation_compare(const void *a, const void *b);

/* Whether this is its file, still with the bytes that were read. */
bool generation_is_in(const Generation *generation, const Form *form);
/* The same for its open descriptor. */
bool generation_is_open(const Generation *generation, FileStamp *stamp);

/* Of the open file, which may have been empty when it was last looked at. */
Compression generation_compression(const Generation *generation);

/* Its own file, perhaps renamed or grown. */
void generation_stay(Generation *generation, const Form *form, Turn *turn);
/* Another file, which starts with all that was read. */
void generation_move(Generation *generation, Form *form, Turn *turn);
/* It is under no name any more: it is drained where it is still open, and else it is gone. */
void generation_lose(Generation *generation, bool was_truncated, Turn *turn);
/* For a timer: reads on in a detached file, or lets go of one that has been quiet. */
void generation_tend(Generation *generation, Turn *turn);

static inline Sample generation_disk_end(const Generation *generation) {
    return (Sample){generation->size, generation->end_hash};
}

static inline bool generation_has_work(const Generation *generation) {
    return generation->is_ready && !generation->is_at_end;
}

/* On disk. */
uint64_t generation_lag(const Generation *generation);
/* Whether much has to be decompressed to reach its end. */
bool generation_has_backlog(const Generation *generation);
/* Feeds lines to its log, within the turn's budget. */
void generation_read(Generation *generation, Turn *turn);
