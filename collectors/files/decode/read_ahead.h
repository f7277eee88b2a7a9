/* Runs a ChunkReader on a thread of its own, a few chunks ahead of their use. */
#pragma once

#include "collectors/files/decode/chunk_reader.h"

typedef struct ReadAhead ReadAhead;

/* The reader is the thread's until read_ahead_stop(). NULL where no thread can be had. */
ReadAhead *read_ahead_start(ChunkReader *reader);
/* Waits for the next chunk, and gives back the one before. Not after the last. */
Chunk read_ahead_next(ReadAhead *ahead);
/* Before the last chunk, this loses what was read ahead. */
void read_ahead_stop(ReadAhead *ahead);

static inline bool is_last_chunk(const Chunk *chunk) {
    return chunk->sequel != AFTER_MORE && chunk->sequel != AFTER_DAMAGE;
}
