/* The words of the checkpoints' format, for their writer and their reader. */
#pragma once

#include "collectors/files/track/checkpoint.h"

enum { VERSION = 1, MARK_DIGITS = 8 };

static const char LOG_PREFIX[] = "log:";
static const char FILE_PREFIX[] = "file:";
static const char HEX_DIGITS[] = "0123456789abcdef";

/* These spell the enums, so that the stored text does not depend on their values. */
static const char *const COMPRESSIONS[] = {
    [COMPRESSION_UNKNOWN] = "unknown", [COMPRESSION_NONE] = "none",       [COMPRESSION_GZIP] = "gzip",
    [COMPRESSION_ZSTD] = "zstd",       [COMPRESSION_FOREIGN] = "foreign", NULL};
static const char *const PRESENCES[] = {
    [PRESENCE_HERE] = "here", [PRESENCE_DETACHED] = "detached", [PRESENCE_GONE] = "gone", NULL};
static const char *const ENDINGS[] = {
    [ENDING_CLOSED] = "closed", [ENDING_FLUSHED] = "flushed", [ENDING_RAGGED] = "ragged", NULL};
static const char *const ENCODINGS[] = {
    [ENCODING_UTF8] = "utf-8",        [ENCODING_UTF16_LE] = "utf-16le", [ENCODING_UTF16_BE] = "utf-16be",
    [ENCODING_UTF32_LE] = "utf-32le", [ENCODING_UTF32_BE] = "utf-32be", NULL};
