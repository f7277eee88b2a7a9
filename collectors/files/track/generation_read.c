/* Reading a generation: from its file, through its stream and its splitter, to its log. */
#include "collectors/files/track/family.h"

#include <errno.h>
#include <inttypes.h>
#include <poll.h>

enum {
    BACKLOG_SIZE = 128 << 10,
    MISHAP_LIMIT = 20,
    /* A decoder has put out all that comes of a byte once it has used this many more. */
    DECODER_SLACK = 1024,
};

uint64_t generation_lag(const Generation *generation) {
    if (generation->is_at_end || generation->presence == PRESENCE_GONE || !generation->family)
        return 0;
    return generation->size - MIN_OF(generation->disk.offset, generation->size);
}

bool generation_has_backlog(const Generation *generation) {
    const Stream *stream = generation->handle.stream;
    return generation->family && is_compressed(generation->compression) &&
           generation->size > (stream ? stream_disk_offset(stream) : generation->resume.disk) + BACKLOG_SIZE;
}

static void fail(Generation *generation, int error_number) {
    generation->error_number = error_number;
    generation->is_ready = false;
    generation->is_awaited = false;
    if (generation->family)
        generation->family->needs_retry = true;
}

/* A file that is never what it claims to be, as some in /sys are, must not keep the collector busy. */
static void note_change(Generation *generation, Turn *turn) {
    handle_pool_set_stream(turn->pool, &generation->handle, NULL);
    generation->is_ready = false;
    if (++generation->mishaps > MISHAP_LIMIT)
        fail(generation, ESTALE);
    else
        family_reconsider(generation->family, generation->is_awaited);
}

static bool open_stream(Generation *generation, Turn *turn) {
    Handle *handle = &generation->handle;
    if (handle->descriptor < 0) {
        const int descriptor = file_open(generation->path, generation->file);
        if (descriptor < 0 && errno == ESTALE)
            note_change(generation, turn);
        else if (descriptor < 0)
            fail(generation, errno);
        if (descriptor < 0)
            return false;
        handle_pool_set_descriptor(turn->pool, handle, descriptor);
    }
    if (!handle->stream)
        handle_pool_set_stream(turn->pool, handle, stream_new(generation->compression, generation->resume));
    stream_attach(handle->stream,
                  (Input){handle->descriptor, generation->size, !generation->family, turn->is_final});
    if (generation_has_backlog(generation))
        stream_read_ahead(handle->stream);
    return true;
}

static void note_damage(Generation *generation, const Damage *damage) {
    if (damage->member < generation->damage_end)
        return;
    generation->damage_end = damage->member + 1;
    line_splitter_drop(&generation->lines);
    const char *name = path_base_name(generation->path);
    const char *kind = compression_name(generation->compression);
    const uint64_t line = generation->lines.line_count;
    if (damage->kind == DAMAGE_CUT)
        log_note_problem(generation->log,
                         "%s: a %s stream is cut off at byte %" PRIu64 ", after line %" PRIu64
                         ", and another "
                         "follows, so lines may be lost; its writer was probably killed",
                         name, kind, damage->offset, line);
    else if (damage->kind == DAMAGE_CORRUPT)
        log_note_problem(generation->log,
                         "%s: corrupt %s data at byte %" PRIu64 " (%s), so lines up to line %" PRIu64
                         " may be "
                         "wrong and the rest of that stream is lost; restore the file and count again",
                         name, kind, damage->offset, damage->detail, line);
    else
        log_note_problem(generation->log,
                         "%s: what starts at byte %" PRIu64 ", after line %" PRIu64 ", is not %s data and is "
                         "skipped; let only the compressor write to this file",
                         name, damage->offset, line, kind);
}

static void note_end(Generation *generation) {
    generation->is_at_end = true;
    const uint64_t offset = generation->content.end.offset;
    /* A copy that is still open may yet get there. */
    if (offset < generation->expected_size && generation->ending == ENDING_CLOSED) {
        log_note_problem(generation->log,
                         "%s: this copy lacks the last %" PRIu64
                         " bytes of the original; rotate by renaming, "
                         "with delaycompress",
                         path_base_name(generation->path), generation->expected_size - offset);
        line_splitter_drop(&generation->lines);
        generation->expected_size = 0;
    }
    if (generation->family && generation->family->has_undecided)
        family_reconsider(generation->family, generation->is_awaited);
}

static void refuse_pipe(Generation *generation, Slice start) {
    char *refusal = compression_refusal(start);
    log_note_problem(generation->log, "%s: %s", generation->log->name, refusal);
    free(refusal);
    generation->log->is_refused = true;
    generation->is_at_end = true;
}

static void note_nesting(const Generation *generation, Slice start) {
    const Compression inner = compression_sniff(start);
    if (is_compressed(inner) || inner == COMPRESSION_FOREIGN)
        log_note_problem(generation->log, "%s: compressed twice, which is not supported; unpack it once",
                         path_base_name(generation->path));
}

static void take_chunk(Generation *generation, const Chunk *chunk, Turn *turn) {
    Stream *stream = generation->handle.stream;
    generation->compression = chunk->compression;
    if (stream_offset(stream) == 0 && is_compressed(chunk->compression))
        note_nesting(generation, chunk->bytes);
    log_feed(generation->log, &generation->lines, chunk->bytes, turn);
    stream_consume(stream, chunk->bytes.size, &generation->content);
    generation->content.end = stream_sample(stream);
    generation->resume = stream_resume_point(stream);
    generation->disk = chunk->disk;
    generation->ending = chunk->ending;
    generation->mishaps = 0;
    generation->is_unsaved = true;
    if (chunk->sequel == AFTER_DAMAGE)
        note_damage(generation, &chunk->damage);
    else if (chunk->sequel == AFTER_END)
        note_end(generation);
    else if (chunk->sequel == AFTER_REFUSAL)
        refuse_pipe(generation, chunk->refused);
}

/* Passes over what was read before. True once the stream is at the read position, with the right sample. */
static bool catch_up(Generation *generation, const Chunk *chunk, Turn *turn) {
    Stream *stream = generation->handle.stream;
    const Sample wanted = generation->content.end;
    if (stream_offset(stream) >= wanted.offset)
        return true;
    stream_consume(stream, (size_t)MIN_OF(chunk->bytes.size, wanted.offset - stream_offset(stream)),
                   &generation->content);
    const bool is_there = stream_offset(stream) == wanted.offset;
    if (is_there ? stream_sample(stream).hash == wanted.hash : chunk->sequel != AFTER_END)
        return is_there;
    generation->is_suspect = is_compressed(generation->compression);
    note_change(generation, turn);
    return false;
}

/* A stream checks only the bytes behind it, and a start that all files share proves nothing. */
static bool is_still_there(const Generation *generation) {
    return !generation->family || generation->name.kind != TAG_NONE ||
           file_has_samples(generation->handle.descriptor, (Sample[]){generation_disk_end(generation)}, 1);
}

static void read_chunk(Generation *generation, Turn *turn) {
    const Chunk *chunk = stream_peek(generation->handle.stream, &turn->budget);
    if (chunk->sequel == AFTER_CHANGE || (chunk->sequel != AFTER_FAILURE && !is_still_there(generation))) {
        note_change(generation, turn);
    } else if (chunk->sequel == AFTER_FAILURE) {
        fail(generation, chunk->error_number);
        handle_pool_set_stream(turn->pool, &generation->handle, NULL);
    } else if (catch_up(generation, chunk, turn)) {
        take_chunk(generation, chunk, turn);
    }
}

void generation_read(Generation *generation, Turn *turn) {
    if (!open_stream(generation, turn))
        return;
    while (turn->budget > 0 && generation_has_work(generation)) {
        read_chunk(generation, turn);
        /* What a slow pipe has given is handed on before the wait for more. */
        if (!generation->family &&
            poll(&(struct pollfd){.fd = generation->handle.descriptor, .events = POLLIN}, 1, 0) == 0)
            turn->budget = 0;
    }
    if (generation->is_at_end || generation->disk.offset > generation->awaited_size + DECODER_SLACK)
        generation->is_awaited = false;
    generation->handle.used_ms = turn->now_ms;
    handle_pool_rest(turn->pool, &generation->handle, generation->is_at_end);
    if (turn->is_final && generation->is_at_end) {
        handle_pool_set_stream(turn->pool, &generation->handle, NULL);
        handle_pool_set_descriptor(turn->pool, &generation->handle, -1);
    }
}
