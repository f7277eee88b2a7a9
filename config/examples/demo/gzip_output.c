#include "config/examples/demo/gzip_output.h"

#include <stdio.h>
#include <zlib.h>

static ssize_t write_flushed(void *file, const char *bytes, size_t size) {
    /* Without the flush, zlib would keep many thousands of lines to itself. */
    const bool written = gzfwrite(bytes, 1, size, file) == size && gzflush(file, Z_SYNC_FLUSH) == Z_OK;
    return written ? (ssize_t)size : 0;
}

static int close_file(void *file) {
    return gzclose(file) == Z_OK ? 0 : EOF;
}

bool send_output_to_gzip(const char *path) {
    gzFile file = gzopen(path, "ab");
    if (!file)
        return false;
    FILE *stream =
        fopencookie(file, "w", (cookie_io_functions_t){.write = write_flushed, .close = close_file});
    if (!stream) {
        gzclose(file);
        return false;
    }
    stdout = stream;
    return setvbuf(stream, NULL, _IOLBF, 0) == 0;
}
