/* Writes a log of interleaved tests as a hard-pressed system does: in pieces cut at any byte, through
 * rotations, and losing its compressor now and then. The same text goes to a clean file. */
#pragma once

#include "core/base/random.h"

typedef enum { PACKING_PLAIN, PACKING_GZIP, PACKING_ZSTD, PACKING_COUNT } Packing;

typedef struct UnrulyWriter UnrulyWriter;

/* Writes logs/NAME.log, perhaps with a suffix, and clean/NAME.log, by STEP_RULES. */
UnrulyWriter *unruly_writer_new(const char *name, Packing packing, Random *random);
/* Logs some lines, and writes a part of what is pending. */
void unruly_writer_log(UnrulyWriter *writer);
/* Takes one small step, which may leave a line, a compressed block or a rotation half done. */
void unruly_writer_act(UnrulyWriter *writer);
/* Ends every test, writes all that is pending, and frees the writer. */
void unruly_writer_finish(UnrulyWriter *writer);
