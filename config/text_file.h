/* Files that people write by hand, read whole and turned into UTF-8 with plain line feeds. */
#pragma once

#include "core/base/error.h"
#include "core/base/vec.h"

enum { LARGEST_FILE_MB = 256 };

/* Appends the file's bytes. The caller frees them either way. */
bool text_file_read(const char *path, Text *bytes, Error *error);
/* Fills the empty `text`, which the caller frees either way. What is neither UTF-8, UTF-16 nor UTF-32 is read
 * as Windows-1252, with a warning. Fails for control characters. */
bool text_file_decode(Slice bytes, const char *path, Text *text, StringVec *warnings, Error *error);

Place text_place(Slice text, size_t offset, const char *path);
/* Counting from 1, and without its line end; empty past the end. */
Slice text_line(Slice text, uint32_t line);

/* The file's name without directory and extension. */
Slice path_stem(const char *path);
