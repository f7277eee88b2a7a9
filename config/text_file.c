#include "config/text_file.h"

#include "config/messages.h"
#include "core/base/unicode.h"

#include <errno.h>
#include <stdio.h>
#include <sys/stat.h>

static const size_t LARGEST_FILE = (size_t)LARGEST_FILE_MB << 20;

static bool refuse_size(const char *path, Error *error) {
    return FAIL(error, "%s: the file is larger than the limit of %d MB; is it the right file?", path,
                LARGEST_FILE_MB);
}

static bool read_stream(FILE *file, const char *path, Text *bytes, Error *error) {
    struct stat status;
    if (fstat(fileno(file), &status) == 0 && S_ISREG(status.st_mode) && (size_t)status.st_size > LARGEST_FILE)
        return refuse_size(path, error);
    char buffer[1 << 16];
    size_t size = 0;
    while ((size = fread(buffer, 1, sizeof buffer, file)) > 0) {
        text_append(bytes, (Slice){buffer, size});
        if (bytes->size > LARGEST_FILE)
            return refuse_size(path, error);
    }
    return !ferror(file) || FAIL(error, "%s: cannot read it: %s", path, strerror(errno));
}

bool text_file_read(const char *path, Text *bytes, Error *error) {
    FILE *file = fopen(path, "rbe");
    if (!file)
        return FAIL(error, "%s: cannot open it: %s", path, strerror(errno));
    const bool ok = read_stream(file, path, bytes, error);
    (void)fclose(file);
    return ok;
}

Place text_place(Slice text, size_t offset, const char *path) {
    Place place = {path, 1, 1};
    for (size_t i = 0; i < MIN_OF(offset, text.size); i++) {
        if (text.at[i] == '\n')
            place = (Place){path, place.line + 1, 1};
        else if (((unsigned char)text.at[i] & 0xc0) != 0x80)
            place.column++;
    }
    return place;
}

Slice text_line(Slice text, uint32_t line) {
    for (uint32_t number = 1;; number++) {
        const char *end = memchr(text.at, '\n', text.size);
        const size_t size = end ? (size_t)(end - text.at) : text.size;
        if (number >= line || !end)
            return (Slice){text.at, number == line ? size : 0};
        text = (Slice){end + 1, text.size - size - 1};
    }
}

static void unify_line_ends(Text *text) {
    if (!memchr(text_string(text), '\r', text->size))
        return;
    size_t size = 0;
    for (size_t i = 0; i < text->size; i++) {
        if (text->at[i] != '\r')
            text->at[size++] = text->at[i];
        else if (text->at[i + 1] != '\n')
            text->at[size++] = '\n';
    }
    text_truncate(text, size);
}

static bool check_characters(Slice text, const char *path, Error *error) {
    for (size_t i = 0; i < text.size; i++) {
        const unsigned char c = (unsigned char)text.at[i];
        if (c < ' ' && c != '\n' && c != '\t')
            return FAIL_AT(error, text_place(text, i, path),
                           "control character 0x%02x; remove it, or name a plain text file if this one is "
                           "compressed or binary",
                           c);
    }
    return true;
}

/* Returns the offset of the first byte that was not UTF-8, or SIZE_MAX. */
static size_t add_narrow(Text *text, Slice bytes) {
    size_t first_stray = SIZE_MAX;
    while (true) {
        const size_t valid = utf8_valid_size(bytes);
        text_append(text, (Slice){bytes.at, valid});
        if (valid == bytes.size)
            return first_stray;
        first_stray = MIN_OF(first_stray, text->size);
        utf8_add_legacy(text, (Slice){bytes.at + valid, 1});
        bytes = (Slice){bytes.at + valid + 1, bytes.size - valid - 1};
    }
}

bool text_file_decode(Slice bytes, const char *path, Text *text, StringVec *warnings, Error *error) {
    size_t mark_size = 0;
    const Encoding encoding = encoding_detect(bytes, &mark_size);
    const Slice content = {bytes.at + mark_size, bytes.size - mark_size};
    Place stray = {0};
    if (encoding == ENCODING_UTF8) {
        const size_t offset = add_narrow(text, content);
        if (offset != SIZE_MAX)
            stray = text_place(text_slice(text), offset, path);
    } else if (utf8_add_wide(text, content, encoding) < content.size) {
        return FAIL(error, "%s: the file ends in the middle of a character; save it again, as UTF-8", path);
    }
    unify_line_ends(text);
    /* DOS programs end a file with Ctrl-Z. */
    if (text->size > 0 && text->at[text->size - 1] == '\x1a')
        text_truncate(text, text->size - 1);
    if (!check_characters(text_slice(text), path, error))
        return false;
    if (stray.file)
        warn_at(warnings, stray, "this is not UTF-8, so it is read as Windows-1252; save the file as UTF-8");
    return true;
}

Slice path_stem(const char *path) {
    const char *slash = strrchr(path, '/');
    const char *name = slash ? slash + 1 : path;
    const char *dot = strrchr(name, '.');
    return (Slice){name, dot && dot > name ? (size_t)(dot - name) : strlen(name)};
}
