#include "collectors/files/find/folders.h"

#include "collectors/files/find/file_name.h"

#include <dirent.h>
#include <errno.h>

static const char *system_path(const Folder *folder) {
    return folder->path[0] ? folder->path : "/";
}

void folders_free(Folders *folders) {
    for (size_t i = 0; i < folders->all.count; i++) {
        Folder *folder = folders->all.at[i];
        free(folder->path);
        names_free(&folder->entries);
        vec_free(&folder->types);
        free(folder);
    }
    vec_free(&folders->all);
    names_free(&folders->paths);
    *folders = (Folders){0};
}

Folder *folders_visit(Folders *folders, Slice path) {
    const uint32_t id = names_add(&folders->paths, path);
    if (id < folders->all.count)
        return folders->all.at[id];
    Folder *folder = mem_zeroed(1, sizeof *folder);
    folder->path = slice_copy(path);
    folder->error_number = file_stamp_of_path(system_path(folder), &folder->stamp);
    vec_push(&folders->all, folder);
    return folder;
}

static int read_entries(Folder *folder, DIR *directory) {
    for (;;) {
        errno = 0;
        const struct dirent *entry = readdir(directory);
        if (!entry)
            return errno;
        if (strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0 &&
            names_add(&folder->entries, slice_of(entry->d_name)) == folder->types.count)
            vec_push(&folder->types, entry->d_type);
    }
}

const Folder *folders_list(Folders *folders, Slice path) {
    Folder *folder = folders_visit(folders, path);
    if (folder->is_listed)
        return folder;
    folder->is_listed = true;
    DIR *directory = opendir(system_path(folder));
    folder->error_number = directory ? read_entries(folder, directory) : errno;
    if (directory)
        closedir(directory);
    return folder;
}

static bool is_unchanged(const Folder *folder) {
    FileStamp stamp;
    return file_stamp_of_path(system_path(folder), &stamp) == folder->error_number &&
           file_stamp_holds(&folder->stamp, &stamp);
}

bool folders_are_unchanged(const Folders *folders) {
    for (size_t i = 0; i < folders->all.count; i++)
        if (!is_unchanged(folders->all.at[i]))
            return false;
    return true;
}

bool folders_one_is_unchanged(const Folders *folders, Slice path) {
    const uint32_t id = names_find(&folders->paths, path);
    return id == NO_ID || is_unchanged(folders->all.at[id]);
}

bool folders_have_file(const Folders *folders, const char *path) {
    const uint32_t id = names_find(&folders->paths, path_folder(path));
    if (id == NO_ID)
        return false;
    const Folder *folder = folders->all.at[id];
    const uint32_t entry = names_find(&folder->entries, slice_of(path_base_name(path)));
    return entry != NO_ID && folder->types.at[entry] == DT_REG;
}

StringVec folders_paths(const Folders *folders) {
    StringVec paths = {0};
    for (size_t i = 0; i < folders->all.count; i++)
        if (folders->all.at[i]->stamp.kind == FILE_DIRECTORY)
            vec_push(&paths, string_copy(system_path(folders->all.at[i])));
    return paths;
}
