#include "tests/support/scratch.h"

#include "core/base/memory.h"
#include "tests/support/process.h"
#include "tests/support/testing.h"

#include <ftw.h>
#include <limits.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

static char scratch_directory[PATH_MAX];

/* Tests start at the top of the checkout. */
static const char *project_directory(void) {
    static char directory[PATH_MAX];
    if (!directory[0])
        require(getcwd(directory, sizeof directory));
    return directory;
}

char *project_path(const char *relative) {
    return string_printf("%s/%s", project_directory(), relative);
}

int scratch_enter(void **state) {
    (void)state;
    (void)project_directory();
    const char *parent = getenv("TMPDIR");
    (void)snprintf(scratch_directory, sizeof scratch_directory, "%s/probcov-XXXXXX",
                   parent ? parent : "/tmp");
    return mkdtemp(scratch_directory) ? chdir(scratch_directory) : -1;
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *walk) {
    (void)status;
    (void)kind;
    (void)walk;
    return remove(path);
}

int scratch_leave(void **state) {
    (void)state;
    process_kill_all();
    if (chdir(project_directory()) != 0)
        return -1;
    return nftw(scratch_directory, remove_entry, 16, FTW_DEPTH | FTW_PHYS);
}

static void put_bytes(const char *path, Slice bytes, const char *mode) {
    char *parent = string_copy(path);
    for (char *slash = strchr(parent + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        (void)mkdir(parent, 0777);
        *slash = '/';
    }
    free(parent);
    FILE *file = fopen(path, mode);
    require(file);
    require(bytes.size == 0 || fwrite(bytes.at, 1, bytes.size, file) == bytes.size);
    require(fclose(file) == 0);
}

void write_bytes(const char *path, Slice bytes) {
    put_bytes(path, bytes, "we");
}

void append_bytes(const char *path, Slice bytes) {
    put_bytes(path, bytes, "ae");
}

void write_file(const char *path, const char *content) {
    write_bytes(path, slice_of(content));
}

void append_file(const char *path, const char *content) {
    append_bytes(path, slice_of(content));
}

Text read_file(const char *path) {
    FILE *file = fopen(path, "re");
    if (!file)
        fail_now("cannot open %s", path);
    Text text = {0};
    char buffer[16384];
    size_t size = 0;
    do {
        size = fread(buffer, 1, sizeof buffer, file);
        text_append(&text, (Slice){buffer, size});
    } while (size == sizeof buffer);
    require(!ferror(file) && fclose(file) == 0);
    return text;
}
