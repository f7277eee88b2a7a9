#include "collectors/files/track/generation.h"

#include "collectors/files/track/log.h"

#include <inttypes.h>
#include <unistd.h>

/* How long a writer may go on in a file that has lost its live name, before its descriptor is closed. */
enum { LINGER_MS = 5000, HEAD_MARK = 12, SAMPLE_LIMIT = 3 };

Generation *generation_new(uint64_t id, const char *path) {
    Generation *generation = mem_zeroed(1, sizeof *generation);
    generation->id = id;
    generation->path = string_copy(path);
    generation->name = file_name_parse(path, NULL);
    generation->handle.descriptor = -1;
    return generation;
}

static void release(Generation *generation, HandlePool *pool) {
    handle_pool_set_stream(pool, &generation->handle, NULL);
    handle_pool_set_descriptor(pool, &generation->handle, -1);
    generation->handle.is_pinned = false;
}

void generation_free(Generation *generation, HandlePool *pool) {
    release(generation, pool);
    line_splitter_free(&generation->lines);
    free(generation->path);
    free(generation);
}

int generation_compare(const void *a, const void *b) {
    const Generation *left = *(Generation *const *)a;
    const Generation *right = *(Generation *const *)b;
    return left->order != right->order ? ORDER_OF(left->order, right->order) : ORDER_OF(left->id, right->id);
}

/* The bytes before the read position and before the end, and a plain file's first ones. */
static size_t disk_samples(const Generation *generation, Sample samples[SAMPLE_LIMIT]) {
    size_t count = 0;
    samples[count++] = generation->disk;
    if (generation->size != generation->disk.offset)
        samples[count++] = generation_disk_end(generation);
    if (!is_compressed(generation->compression) && generation->content.mark_count > HEAD_MARK)
        samples[count++] = (Sample){mark_offset(HEAD_MARK), generation->content.marks[HEAD_MARK]};
    return count;
}

bool generation_is_in(const Generation *generation, const Form *form) {
    if (!file_id_equal(generation->file, form->stamp.id) || form->stamp.id.inode == 0 ||
        form->stamp.size < generation->size || generation->is_suspect)
        return false;
    if (form->error_number != 0)
        return true;
    if (form->refusal || (generation->copy_of != 0 && form->size != generation->size))
        return false;
    Sample samples[SAMPLE_LIMIT];
    return form->holder == generation->id ||
           form_has_on_disk(form, samples, disk_samples(generation, samples));
}

bool generation_is_open(const Generation *generation, FileStamp *stamp) {
    const int descriptor = generation->handle.descriptor;
    Sample samples[SAMPLE_LIMIT];
    return descriptor >= 0 && !generation->is_suspect && file_stamp_of_descriptor(descriptor, stamp) == 0 &&
           stamp->size >= generation->size &&
           file_has_samples(descriptor, samples, disk_samples(generation, samples));
}

Compression generation_compression(const Generation *generation) {
    if (generation->compression != COMPRESSION_UNKNOWN)
        return generation->compression;
    char start[COMPRESSION_SNIFF_SIZE];
    const ssize_t size = pread(generation->handle.descriptor, start, sizeof start, 0);
    return compression_sniff((Slice){start, (size_t)MAX_OF(size, 0)});
}

static void note_stamp(Generation *generation, const FileStamp *stamp, Sample end, const Turn *turn) {
    if (end.offset > generation->size) {
        generation->size = end.offset;
        generation->end_hash = end.hash;
        generation->is_at_end = generation->copy_of != 0;
        generation->grown_ms = turn->now_ms;
        generation->is_unsaved = true;
    }
    generation->modified_ns = stamp->modified_ns;
    generation->is_ready = true;
    generation->error_number = 0;
}

static void set_presence(Generation *generation, Presence presence, const Turn *turn) {
    if (generation->presence == presence)
        return;
    generation->presence = presence;
    generation->handle.is_pinned = presence == PRESENCE_DETACHED;
    generation->grown_ms = turn->now_ms;
    generation->is_unsaved = true;
}

void generation_stay(Generation *generation, const Form *form, Turn *turn) {
    if (strcmp(generation->path, form->path) != 0) {
        free(generation->path);
        generation->path = string_copy(form->path);
        generation->name = form->name;
        generation->grown_ms = turn->now_ms;
        generation->is_unsaved = true;
    }
    set_presence(generation, PRESENCE_HERE, turn);
    generation->is_ready = false;
    if (form->refusal)
        return;
    if (generation->disk.offset == 0 && generation->compression != form->compression) {
        generation->compression = form->compression;
        handle_pool_set_stream(turn->pool, &generation->handle, NULL);
    }
    note_stamp(generation, &form->stamp, form_disk_end(form), turn);
    /* An open descriptor lets it be drained even if it is deleted before its turn. */
    const bool may_have_more = !generation->is_at_end || form->name.kind == TAG_NONE;
    if (generation->handle.descriptor < 0 && generation->copy_of == 0 && may_have_more && !turn->is_final &&
        handle_pool_has_room(turn->pool))
        handle_pool_set_descriptor(turn->pool, &generation->handle, file_open(form->path, form->stamp.id));
}

void generation_move(Generation *generation, Form *form, Turn *turn) {
    const Sample end = generation->content.end;
    if (generation->compression == COMPRESSION_NONE)
        generation->expected_size = MAX_OF(generation->expected_size, generation->size);
    release(generation, turn->pool);
    handle_pool_set_stream(turn->pool, &generation->handle, form_take_stream(form, end.offset));
    generation->handle.is_idle = true;
    const uint64_t start =
        is_compressed(form->compression) ? 0 : end.offset - MIN_OF(end.offset, WINDOW_SIZE);
    generation->resume = (Position){start, start};
    generation->disk = is_compressed(form->compression) ? (Sample){0} : end;
    if (generation->compression != form->compression)
        generation->damage_end = 0;
    generation->compression = form->compression;
    generation->file = form->stamp.id;
    generation->size = 0;
    generation->end_hash = 0;
    generation->is_at_end = true;
    generation->is_suspect = false;
    generation->is_unsaved = true;
    generation_stay(generation, form, turn);
    /* Nobody writes to a copy. */
    generation->grown_ms = 0;
}

static bool note_loss(const Generation *generation, bool was_truncated) {
    Log *log = generation->log;
    const char *name = path_base_name(generation->path);
    const uint64_t offset = generation->content.end.offset;
    if (was_truncated && !generation->was_copied && generation->size > 0)
        log_note_problem(log,
                         "%s: truncated or overwritten after byte %" PRIu64 " was read, with no copy, so "
                         "lines may be lost; append to logs, and rotate them by renaming",
                         name, offset);
    else if (!generation->is_at_end || offset < generation->expected_size)
        log_note_problem(log,
                         "%s: %s after byte %" PRIu64 " was read, before the rest was; keep logs until "
                         "their lag is 0",
                         name, was_truncated ? "truncated" : "deleted", offset);
    else if (generation->ending != ENDING_CLOSED && !log_ends_cleanly(log, generation))
        log_note_problem(log, "%s: deleted with its %s stream unfinished, so its last lines may be lost",
                         name, compression_name(generation->compression));
    else
        return false;
    return true;
}

static void end_for_good(Generation *generation, bool was_truncated, Turn *turn) {
    release(generation, turn->pool);
    if (generation->presence == PRESENCE_GONE)
        return;
    set_presence(generation, PRESENCE_GONE, turn);
    generation->grown_ms = 0;
    generation->is_ready = false;
    generation->is_awaited = false;
    if (was_truncated)
        generation->file = (FileId){0};
    if (note_loss(generation, was_truncated))
        line_splitter_drop(&generation->lines);
    else
        log_end_line_of_gone(generation->log, generation, turn);
}

void generation_lose(Generation *generation, bool was_truncated, Turn *turn) {
    FileStamp stamp;
    if (was_truncated || !generation_is_open(generation, &stamp)) {
        end_for_good(generation, was_truncated || generation->handle.descriptor >= 0, turn);
        return;
    }
    set_presence(generation, PRESENCE_DETACHED, turn);
    if (stamp.is_deleted)
        generation->file = (FileId){0};
    generation->compression = generation_compression(generation);
    Sample end;
    if ((generation->compression == COMPRESSION_NONE || is_compressed(generation->compression)) &&
        sample_file(generation->handle.descriptor, stamp.size, &end))
        note_stamp(generation, &stamp, end, turn);
}

void generation_tend(Generation *generation, Turn *turn) {
    if (generation->presence == PRESENCE_DETACHED && generation->handle.descriptor >= 0)
        generation_lose(generation, false, turn);
    if (generation_has_work(generation) || turn->now_ms < generation->grown_ms + LINGER_MS)
        return;
    if (generation->presence == PRESENCE_DETACHED)
        end_for_good(generation, false, turn);
    else if (generation->name.kind != TAG_NONE)
        handle_pool_set_descriptor(turn->pool, &generation->handle, -1);
}
