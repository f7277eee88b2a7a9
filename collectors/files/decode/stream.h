/* A position in the decoded content of a file, which knows its fingerprint and where to resume. */
#pragma once

#include "collectors/files/decode/chunk_reader.h"

typedef struct Stream Stream;

/* `start` is the file's start or a stream_resume_point(). */
Stream *stream_new(Compression compression, Position start);
void stream_free(Stream *stream);

/* Needed before the first peek. While it reads ahead, only the limit may change. */
void stream_attach(Stream *stream, Input input);
/* Decodes on another thread from here to the limit. */
void stream_read_ahead(Stream *stream);
bool stream_is_reading_ahead(const Stream *stream);

/* What is left of the current chunk, or else the next one. The sequel applies once `bytes` is used up, and
 * is told once. Takes the work done from `budget`. */
const Chunk *stream_peek(Stream *stream, int64_t *budget);
/* Uses up bytes of the chunk, and adds the marks among them to `fingerprint`. */
void stream_consume(Stream *stream, size_t size, Fingerprint *fingerprint);

uint64_t stream_offset(const Stream *stream);
uint64_t stream_disk_offset(const Stream *stream);
Sample stream_sample(const Stream *stream);
/* A stream that starts there can tell its sample on reaching this one's offset. */
Position stream_resume_point(const Stream *stream);

/* Between turns: frees the buffers that hold nothing. */
void stream_rest(Stream *stream);
size_t stream_memory(const Stream *stream);
