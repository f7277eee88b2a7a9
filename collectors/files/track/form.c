#include "collectors/files/track/form.h"

#include "core/base/memory.h"

#include <errno.h>
#include <unistd.h>

enum { LEAST_PADDING = 4, PADDING_LIMIT = 256 << 20 };

Form form_make(const char *path) {
    return (Form){.path = string_copy(path), .name = file_name_parse(path, NULL), .descriptor = -1};
}

void form_free(Form *form) {
    form_forget(form);
    free(form->path);
    free(form->refusal);
}

/* Zeros at the end may be room that the writer has reserved and will fill, so they wait for what follows.
 * The last character of a wide encoding ends in up to three. */
static uint64_t size_before_padding(int descriptor, uint64_t size) {
    char bytes[16 << 10];
    uint64_t end = size;
    for (size_t step = LEAST_PADDING; end > 0 && size - end < PADDING_LIMIT; step = sizeof bytes) {
        size_t count = (size_t)MIN_OF(end, step);
        if (pread(descriptor, bytes, count, (off_t)(end - count)) != (ssize_t)count)
            return size;
        for (; count > 0 && bytes[count - 1] == 0; count--)
            end--;
        if (count > 0)
            break;
    }
    return size - end < LEAST_PADDING ? size : end;
}

static int read_start(Form *form, int descriptor, bool is_final) {
    char bytes[COMPRESSION_SNIFF_SIZE];
    const ssize_t size = pread(descriptor, bytes, (size_t)MIN_OF(form->stamp.size, sizeof bytes), 0);
    if (size < 0)
        return errno;
    const Slice start = {bytes, (size_t)size};
    form->compression = compression_sniff(start);
    if (form->compression == COMPRESSION_UNKNOWN && is_final)
        form->compression = COMPRESSION_NONE;
    if (form->compression == COMPRESSION_FOREIGN)
        form->refusal = compression_refusal(start);
    else if (form->compression == COMPRESSION_NONE && !is_final)
        form->size = size_before_padding(descriptor, form->stamp.size);
    else if (form->compression != COMPRESSION_UNKNOWN)
        form->size = form->stamp.size;
    Sample end = {0};
    errno = ENOENT; /* if it has shrunk since the stamp, it counts as away until the next look */
    if (!sample_file(descriptor, form->size, &end))
        return errno;
    form->end_hash = end.hash;
    return 0;
}

static int inspect(Form *form, bool is_final) {
    const int descriptor = file_open(form->path, form->stamp.id);
    if (descriptor < 0)
        return errno == ESTALE ? ENOENT : errno;
    const int error_number = read_start(form, descriptor, is_final);
    close(descriptor);
    return error_number;
}

static bool has_padding(const Form *form) {
    return form->compression == COMPRESSION_NONE && form->size < form->stamp.size;
}

bool form_look(Form *form, bool is_final) {
    FileStamp stamp;
    int error_number = file_stamp_of_path(form->path, &stamp);
    /* Writes through a memory map leave the times alone. */
    const bool may_be_filled = has_padding(form) && form->name.kind == TAG_NONE;
    if (error_number == 0 && file_stamp_holds(&form->stamp, &stamp) && !form->error_number && !may_be_filled)
        return false;
    const Form before = *form;
    form_forget(form);
    free(form->refusal);
    form->refusal = NULL;
    form->holder = 0;
    form->size = 0;
    form->end_hash = 0;
    form->compression = COMPRESSION_UNKNOWN;
    form->stamp = stamp;
    if (error_number == 0)
        error_number = stamp.kind == FILE_REGULAR ? inspect(form, is_final) : ENOENT;
    form->error_number = is_missing_error(error_number) ? 0 : error_number;
    if (error_number != 0)
        form->size = 0;
    if (is_missing_error(error_number))
        form->stamp = (FileStamp){0};
    else if (error_number != 0)
        form->refusal =
            string_printf("cannot be opened: %s; let probcov's user read it", strerror(error_number));
    form->is_settled = before.is_settled && file_stamp_equal(&before.stamp, &form->stamp) &&
                       before.size == form->size && before.end_hash == form->end_hash &&
                       before.error_number == form->error_number;
    return true;
}

bool form_is_intact(const Form *form) {
    FileStamp stamp;
    if (file_stamp_of_path(form->path, &stamp) != 0)
        return form->stamp.id.inode == 0;
    if (stamp.kind != FILE_REGULAR)
        return true;
    return file_id_equal(stamp.id, form->stamp.id) && stamp.size >= form->stamp.size &&
           (form->size == 0 || form->name.kind != TAG_NONE ||
            form_has_on_disk(form, (Sample[]){form_disk_end(form)}, 1));
}

bool form_has_on_disk(const Form *form, const Sample *samples, size_t count) {
    const int descriptor = file_open(form->path, form->stamp.id);
    if (descriptor < 0)
        return false;
    const bool has_all = file_has_samples(descriptor, samples, count);
    close(descriptor);
    return has_all;
}
