#include "collectors/files/track/discovery.h"

#include "collectors/files/find/glob.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

/* Directory times can be cached, as on NFS, and tell nothing of where a link leads. */
enum { FULL_SEARCH_MS = 30 * 1000 };

void discovery_free(Discovery *discovery) {
    folders_free(&discovery->folders);
    for (size_t i = 0; i < discovery->sources.count; i++)
        free(discovery->sources.at[i].problem);
    vec_free(&discovery->sources);
}

bool discovery_is_stale(const Discovery *discovery, uint64_t now_ms) {
    return now_ms >= discovery->searched_ms + FULL_SEARCH_MS || !folders_are_unchanged(&discovery->folders);
}

/* logrotate's `olddir` puts rotated files into a folder below the live one. */
static Family *family_above(const Catalog *catalog, const char *live) {
    char *folder = slice_copy(path_folder(live));
    char *above = string_printf("%.*s/%s", SLICE_ARGS(path_folder(folder)), path_base_name(live));
    Family *family = catalog_find_family(catalog, slice_of(above));
    free(folder);
    free(above);
    return family && access(live, F_OK) != 0 ? family : NULL;
}

Family *discovery_family_of(const Catalog *catalog, const char *path) {
    Text live = {0};
    const FileName name = file_name_parse(path, &live);
    Family *family = catalog_find_family(catalog, text_slice(&live));
    if (!family && name.kind != TAG_NONE && !name.is_infix)
        family = family_above(catalog, live.at);
    text_free(&live);
    return family;
}

static bool is_listed(const Family *family, const char *path) {
    for (size_t i = 0; i < family->listing.count; i++)
        if (strcmp(family->listing.at[i].path, path) == 0)
            return true;
    return false;
}

/* All the forms of a name are read by one source's settings. */
static char *find_clash(const Family *family, const Source *source, const GlobMatch *match) {
    if (family->source == source || source_same_grammar(family->source, source) ||
        is_listed(family, match->path))
        return NULL;
    return string_printf("%s: is named like a form of %s, and so is read by the settings of the source '%s'; "
                         "rename it, or give both sources the same settings",
                         match->shown, path_base_name(family->path), family->source->path);
}

/* Sets `problem` where it is still NULL. */
static void add_match(Catalog *catalog, const Source *source, const GlobMatch *match, char **problem) {
    Family *family = discovery_family_of(catalog, match->path);
    if (!family) {
        Text live = {0};
        file_name_parse(match->path, &live);
        family = catalog_family(catalog, text_slice(&live));
        text_free(&live);
    }
    if (!family->source)
        family->source = source;
    if (!*problem)
        *problem = find_clash(family, source, match);
    if (!family->shown_folder && slice_equal(path_folder(match->path), path_folder(family->path)))
        family->shown_folder =
            slice_copy((Slice){match->shown, (size_t)(path_base_name(match->shown) - match->shown)});
    family_list(family, match->path, true);
}

static char *add_pipe(Catalog *catalog, const Source *source, const char *path) {
    const char *name = path ? path_below(source->path, source->directory) : "stdin";
    if (catalog->options.mode == COLLECT_FOLLOW)
        return string_printf("%s: a pipe cannot be followed, since it cannot be read again after a restart; "
                             "write to a file, or use `probcov report`",
                             name);
    if (names_find(&catalog->log_keys, slice_of(path ? path : "-")) != NO_ID)
        return NULL;
    const int descriptor =
        path ? open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY) : fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0);
    if (descriptor < 0)
        return string_printf("%s: cannot be opened: %s", name, strerror(errno));
    Log *log = catalog_log(catalog, path ? path : "-");
    catalog_name_log(catalog, log, name);
    catalog_revive_log(catalog, log, source);
    Generation *generation = generation_new(catalog->next_id++, name);
    generation->is_ready = true;
    generation->handle.is_pinned = true;
    handle_pool_set_descriptor(&catalog->pool, &generation->handle, descriptor);
    log_add(log, generation);
    return NULL;
}

static SourceFinding match_source(Discovery *discovery, Catalog *catalog, const Source *source,
                                  const char *excluded) {
    if (strcmp(source->path, "-") == 0)
        return (SourceFinding){true, add_pipe(catalog, source, NULL)};
    GlobResult result = glob_source(source, excluded, &discovery->folders);
    char *problem = result.pipe ? add_pipe(catalog, source, result.pipe) : string_copy(result.problem);
    /* Live names first, so that their families are there for the rotated files in other folders. */
    for (int is_rotated = 0; is_rotated <= 1; is_rotated++)
        for (size_t i = 0; i < result.files.count; i++)
            if ((file_name_parse(result.files.at[i].path, NULL).kind != TAG_NONE) == is_rotated)
                add_match(catalog, source, &result.files.at[i], &problem);
    const SourceFinding finding = {.has_match = result.files.count > 0 || result.pipe, .problem = problem};
    glob_result_free(&result);
    return finding;
}

void discovery_match(Discovery *discovery, Catalog *catalog, uint64_t now_ms) {
    discovery_free(discovery);
    discovery->searched_ms = now_ms;
    const CollectorOptions *options = &catalog->options;
    char *excluded = options->excluded_directory ? real_directory(options->excluded_directory) : NULL;
    for (size_t i = 0; i < options->sources->count; i++)
        vec_push(&discovery->sources, match_source(discovery, catalog, &options->sources->at[i], excluded));
    free(excluded);
}

static bool is_worth_listing(const Family *family) {
    for (size_t i = family->generations.count; i-- > 0 && family->source;)
        if (family->generations.at[i]->presence != PRESENCE_GONE)
            return true;
    return family->listing.count > 0;
}

static void list_unmatched(const Catalog *catalog, const Folder *folder) {
    Text path = {0};
    Text live = {0};
    for (uint32_t i = 0; i < folder->types.count; i++) {
        if (folder->types.at[i] != DT_REG && folder->types.at[i] != DT_UNKNOWN)
            continue;
        text_truncate(&path, 0);
        text_truncate(&live, 0);
        text_add(&path, folder->path);
        text_add_char(&path, '/');
        text_append(&path, names_slice(&folder->entries, i));
        file_name_parse(path.at, &live);
        Family *family = catalog_find_family(catalog, text_slice(&live));
        if (family && family->source)
            family_list(family, path.at, false);
    }
    text_free(&path);
    text_free(&live);
}

static void end_listing(Discovery *discovery, const Catalog *catalog, Family *family) {
    const Folder *folder =
        is_worth_listing(family) ? folders_list(&discovery->folders, path_folder(family->path)) : NULL;
    const bool has_failed = folder && folder->error_number != 0 && !is_missing_error(folder->error_number);
    family_end_listing(family, has_failed);
    SourceFinding *finding = &discovery->sources.at[family->source - catalog->options.sources->at];
    if (!family->is_listed && folder && !finding->problem)
        finding->problem = string_printf("%s: cannot be searched: %s; check its permissions", folder->path,
                                         strerror(folder->error_number));
    if (!family->shown_folder) {
        const char *shown = path_below(family->path, catalog->base);
        family->shown_folder = slice_copy((Slice){shown, (size_t)(path_base_name(shown) - shown)});
    }
}

void discovery_list(Discovery *discovery, Catalog *catalog) {
    Names done = {0};
    for (size_t i = 0; i < catalog->families.count; i++) {
        const Slice directory = path_folder(catalog->families.at[i]->path);
        const uint32_t count = names_count(&done);
        if (is_worth_listing(catalog->families.at[i]) && names_add(&done, directory) == count)
            list_unmatched(catalog, folders_list(&discovery->folders, directory));
    }
    names_free(&done);
    for (size_t i = 0; i < catalog->families.count; i++) {
        Family *family = catalog->families.at[i];
        if (!family->source)
            continue;
        for (size_t j = 0; !family->is_listed && j < family->generations.count; j++)
            catalog_revive_log(catalog, family->generations.at[j]->log, family->source);
        end_listing(discovery, catalog, family);
    }
}
