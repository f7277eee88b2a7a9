/* The directories that one search has looked into, each listed once. A zeroed one is empty. */
#pragma once

#include "collectors/files/find/file_stamp.h"
#include "core/base/names.h"

typedef struct {
    char *path; /* real; empty for the root */
    FileStamp stamp;
    int error_number;
    bool is_listed;
    Names entries;
    VEC(unsigned char) types; /* each entry's d_type */
} Folder;

typedef struct {
    Names paths;
    VEC(Folder *) all;
} Folders;

void folders_free(Folders *folders);
/* Notes that the search depends on the directory. */
Folder *folders_visit(Folders *folders, Slice path);
/* The same, and reads its entries. */
const Folder *folders_list(Folders *folders, Slice path);
/* False where a new search could find something else. */
bool folders_are_unchanged(const Folders *folders);
/* The same for one directory; true for one that the search did not need. */
bool folders_one_is_unchanged(const Folders *folders, Slice path);
/* Whether the search saw this entry, and it was no link or directory. */
bool folders_have_file(const Folders *folders, const char *path);
/* Those that exist, for the caller to free. */
StringVec folders_paths(const Folders *folders);
