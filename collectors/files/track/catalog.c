#include "collectors/files/track/catalog.h"

#include "collectors/files/find/glob.h"
#include "collectors/files/track/plan.h"
#include "core/base/hash.h"

Catalog catalog_make(const CollectorOptions *options) {
    const char *directory = options->sources->count > 0 ? options->sources->at[0].directory : "/";
    Catalog catalog = {
        .options = *options, .base = real_directory(directory), .pool = handle_pool_make(), .next_id = 1};
    Error error;
    if (!source_init(&catalog.fallback, "", directory, &(GrammarSpec){0}, &error))
        abort(); /* it has no rule that could be wrong */
    return catalog;
}

void catalog_free(Catalog *catalog) {
    for (size_t i = catalog->families.count; i-- > 0;)
        family_free(catalog->families.at[i], &catalog->pool);
    for (size_t i = 0; i < catalog->logs.count; i++)
        log_free(catalog->logs.at[i], &catalog->pool);
    vec_free(&catalog->families);
    vec_free(&catalog->logs);
    names_free(&catalog->family_paths);
    names_free(&catalog->log_keys);
    names_free(&catalog->log_names);
    id_map_free(&catalog->family_of_file);
    vec_free(&catalog->forgotten);
    handle_pool_free(&catalog->pool);
    source_free(&catalog->fallback);
    free(catalog->base);
}

Family *catalog_find_family(const Catalog *catalog, Slice path) {
    const uint32_t id = names_find(&catalog->family_paths, path);
    return id == NO_ID ? NULL : catalog->families.at[id];
}

Family *catalog_family(Catalog *catalog, Slice path) {
    const uint32_t id = names_add(&catalog->family_paths, path);
    if (id == catalog->families.count)
        vec_push(&catalog->families, family_new(names_string(&catalog->family_paths, id)));
    return catalog->families.at[id];
}

Log *catalog_log(Catalog *catalog, const char *key) {
    const uint32_t id = names_add(&catalog->log_keys, slice_of(key));
    if (id == catalog->logs.count)
        vec_push(&catalog->logs, log_new(key));
    return catalog->logs.at[id];
}

void catalog_name_log(Catalog *catalog, Log *log, const char *name) {
    log->name = string_copy(name);
    for (unsigned number = 2; names_find(&catalog->log_names, slice_of(log->name)) != NO_ID; number++) {
        free(log->name);
        log->name = string_printf("%s (%u)", name, number);
    }
    names_add(&catalog->log_names, slice_of(log->name));
}

const Source *catalog_source_named(const Catalog *catalog, const char *path) {
    const SourceVec *sources = catalog->options.sources;
    for (size_t i = 0; path && i < sources->count; i++)
        if (strcmp(sources->at[i].path, path) == 0)
            return &sources->at[i];
    return NULL;
}

bool catalog_bind_log(Catalog *catalog, Log *log, const Source *source, uint64_t now_ms, Error *error) {
    json_t *saved = log->saved_parser ? json_incref(log->saved_parser)
                    : log->parser     ? log_parser_save(log->parser)
                                      : NULL;
    LogParser *parser = log_parser_new(source ? source : &catalog->fallback, log->name);
    const bool is_restored = !saved || log_parser_restore(parser, saved, now_ms, error);
    json_decref(saved);
    if (!is_restored) {
        log_parser_free(parser);
        return false;
    }
    if (log->parser)
        log_parser_free(log->parser);
    log->parser = parser;
    log->source = source;
    if (source && (!log->source_path || strcmp(log->source_path, source->path) != 0)) {
        free(log->source_path);
        log->source_path = string_copy(source->path);
        log->is_unsaved = true;
    }
    if (source && catalog->options.on_parser)
        catalog->options.on_parser(catalog->options.context, parser, log->name);
    return true;
}

/* With no test running, the time does not matter. */
void catalog_revive_log(Catalog *catalog, Log *log, const Source *source) {
    Error error;
    if (!log->source && !catalog_bind_log(catalog, log, source, 0, &error))
        abort(); /* a parser can restore what it has just saved */
}

static char *log_key(const Family *family, const Form *form) {
    char *path = family->rotates ? string_copy(family->path) : slice_copy(path_unpacked(form->path));
    if (!family->source->is_series)
        return path;
    char *pattern = path_series(path);
    free(path);
    return pattern;
}

/* A rotating log goes by its live name, unless a single pass reads just one of its files. */
static const char *base_name_for(const Catalog *catalog, const Family *family, const Form *form) {
    size_t matched = 0;
    for (size_t i = family->forms.count; i-- > 0 && family->rotates;) {
        if (family->forms.at[i].is_matched && is_live_name(&family->forms.at[i].name))
            return path_base_name(family->forms.at[i].path);
        matched += family->forms.at[i].is_matched;
    }
    const bool is_alone = matched == 1 && catalog->options.mode == COLLECT_ONCE;
    return path_base_name(family->rotates && !is_alone ? family->path : form->path);
}

static void name_new_log(Catalog *catalog, Log *log, const Family *family, const Form *form) {
    const char *base_name =
        family->source->is_series ? path_base_name(log->key) : base_name_for(catalog, family, form);
    char *name = string_printf("%s%s", family->shown_folder, base_name);
    catalog_name_log(catalog, log, name);
    free(name);
    if (!family->rotates && !family->source->is_series && form->name.kind == TAG_NUMBER &&
        !form->name.is_infix && family->forms.count > 1)
        log_note_hint(
            log, "read as a log of its own, since there is no %s; if it was rotated from that, create it",
            path_base_name(family->path));
}

/* Of the logs that the family's numbered files had while there was no live name, the newest one's. */
static Log *heir_of(const Family *family, bool *has_rival) {
    const Generation *newest = NULL;
    for (size_t i = 0; i < family->generations.count; i++) {
        const Generation *generation = family->generations.at[i];
        Text live = {0};
        const FileName name = file_name_parse(generation->log->key, &live);
        const bool is_numbered =
            name.kind != TAG_NONE && !name.is_infix && strcmp(live.at, family->path) == 0;
        text_free(&live);
        if (!is_numbered || generation->copy_of != 0)
            continue;
        *has_rival |= newest && newest->log != generation->log;
        if (!newest || generation->was_live > newest->was_live ||
            (generation->was_live == newest->was_live &&
             file_name_compare(&generation->name, &newest->name) > 0))
            newest = generation;
    }
    return newest ? newest->log : NULL;
}

void catalog_start_rotating(Catalog *catalog, Family *family, Turn *turn) {
    family->rotates = true;
    bool has_rival = false;
    Log *log = family->source->is_series ? NULL : heir_of(family, &has_rival);
    if (!log)
        return;
    if (has_rival)
        log_note_problem(log,
                         "%s: it appeared after its numbered files had been read as separate logs, so tests "
                         "that span them may be split; count again, or name workers' logs like x-1.log",
                         path_base_name(family->path));
    free(log->hint);
    log->hint = NULL;
    log_parser_flush(log->parser, turn->batch);
    char *old_name = log->name;
    char *name = string_printf("%s%s", family->shown_folder, path_base_name(family->path));
    catalog_name_log(catalog, log, name);
    Error error;
    if (!catalog_bind_log(catalog, log, family->source, turn->now_ms, &error))
        abort(); /* a parser can restore what it has just saved */
    log->is_unsaved = true;
    free(name);
    free(old_name);
}

Log *catalog_log_for(Catalog *catalog, const Family *family, const Form *form) {
    const bool may_have_heir = family->rotates && !family->source->is_series &&
                               names_find(&catalog->log_keys, slice_of(family->path)) == NO_ID;
    Log *heir = may_have_heir ? heir_of(family, &(bool){false}) : NULL;
    if (heir)
        return heir;
    char *key = log_key(family, form);
    Log *log = catalog_log(catalog, key);
    free(key);
    if (!log->name)
        name_new_log(catalog, log, family, form);
    catalog_revive_log(catalog, log, family->source);
    return log;
}

Log *catalog_log_apart(Catalog *catalog, const Family *family, const Form *form) {
    char *key = slice_copy(path_unpacked(form->path));
    Log *log = catalog_log(catalog, key);
    free(key);
    if (!log->name) {
        char *name = string_printf("%s%s", family->shown_folder, path_base_name(form->path));
        catalog_name_log(catalog, log, name);
        free(name);
        log_note_hint(log, "read as a log of its own, since it was written while %s was there",
                      path_base_name(family->path));
    }
    catalog_revive_log(catalog, log, family->source);
    return log;
}

void catalog_hold_logs(const Catalog *catalog, const Family *family) {
    for (size_t i = 0; i < family->generations.count; i++)
        family->generations.at[i]->log->is_held = true;
    if (!family->source->is_series)
        return;
    char *key = path_series(family->path);
    const uint32_t id = names_find(&catalog->log_keys, slice_of(key));
    if (id != NO_ID)
        catalog->logs.at[id]->is_held = true;
    free(key);
}

static uint64_t file_key(FileId file) {
    return hash_combine(file.inode, (uint64_t)file.birth_ns * HASH_GOLDEN);
}

void catalog_index_file(Catalog *catalog, const Generation *generation) {
    if (generation->copy_of == 0 && generation->file.inode != 0)
        id_map_put(&catalog->family_of_file, file_key(generation->file),
                   names_find(&catalog->family_paths, slice_of(generation->family->path)));
}

static Generation *find_by_file(const Catalog *catalog, const Form *form) {
    const uint32_t id = id_map_get(&catalog->family_of_file, file_key(form->stamp.id));
    for (size_t i = 0; id != NO_ID && i < catalog->families.at[id]->generations.count; i++) {
        Generation *generation = catalog->families.at[id]->generations.at[i];
        if (generation->copy_of == 0 && file_id_equal(generation->file, form->stamp.id))
            return generation;
    }
    return NULL;
}

static bool is_also_at(const Form *form, const char *path) {
    FileStamp stamp;
    return strcmp(path, form->path) != 0 && file_stamp_of_path(path, &stamp) == 0 &&
           file_id_equal(stamp.id, form->stamp.id) && stamp.device == form->stamp.device;
}

Generation *catalog_find_link(const Catalog *catalog, const Form *form) {
    Generation *generation = find_by_file(catalog, form);
    return generation && generation->family->source && is_also_at(form, generation->path) ? generation : NULL;
}

/* An inode with nothing read from it proves little, unless it is held open and so cannot have been reused. */
static bool has_moved_to(const Generation *generation, const Form *form) {
    return (generation->content.end.offset > 0 || generation->handle.descriptor >= 0 ||
            (generation->presence == PRESENCE_HERE && generation->file.birth_ns != 0)) &&
           !form->refusal && generation_is_in(generation, form) &&
           !(generation->family->source && is_also_at(form, generation->path));
}

static bool has_form_written_at(const Family *family, int64_t modified_ns) {
    for (size_t i = 0; i < family->forms.count; i++)
        if (family->forms.at[i].stamp.modified_ns == modified_ns)
            return true;
    return false;
}

/* A file that was moved to another folder and compressed there has kept only its name and its time. The plan
 * then checks its content. */
static Generation *find_archived(const Catalog *catalog, const Family *family, const Form *form) {
    if (!form->name.is_packed || family->generations.count > 0 || catalog->next_id == 1)
        return NULL;
    for (size_t i = 0; i < catalog->families.count; i++) {
        const Family *other = catalog->families.at[i];
        for (size_t j = 0; j < other->generations.count; j++) {
            Generation *generation = other->generations.at[j];
            if (generation->modified_ns == form->stamp.modified_ns && generation->copy_of == 0 &&
                generation->content.end.offset > 0 && !generation->name.is_packed &&
                strcmp(path_base_name(other->path), path_base_name(family->path)) == 0 &&
                !has_form_written_at(other, generation->modified_ns))
                return generation;
        }
    }
    return NULL;
}

static Generation *find_moved(const Catalog *catalog, const Family *family, const Form *form) {
    if (form->is_settled || !form_exists(form))
        return NULL;
    Generation *generation = find_by_file(catalog, form);
    if (!generation)
        return find_archived(catalog, family, form);
    return generation->family != family && has_moved_to(generation, form) ? generation : NULL;
}

void catalog_follow_renames(Catalog *catalog, Family *family) {
    for (size_t i = 0; i < family->forms.count; i++) {
        Generation *generation = find_moved(catalog, family, &family->forms.at[i]);
        if (!generation)
            continue;
        catalog_revive_log(catalog, generation->log, family->source);
        family_remove(generation->family, generation);
        family_add(family, generation);
        catalog_index_file(catalog, generation);
        generation->is_unsaved = true;
        family->needs_plan = true;
        family->owes_mark |= generation->is_awaited;
    }
}

void catalog_forget(Catalog *catalog, Generation *generation) {
    vec_push(&catalog->forgotten, generation->id);
    log_remove(generation->log, generation);
    family_remove(generation->family, generation);
    generation_free(generation, &catalog->pool);
}

void catalog_sweep(Catalog *catalog) {
    names_clear(&catalog->log_keys);
    names_clear(&catalog->log_names);
    size_t kept = 0;
    for (size_t i = 0; i < catalog->logs.count; i++) {
        Log *log = catalog->logs.at[i];
        if (log_is_gone(log)) {
            while (log->generations.count > 0)
                catalog_forget(catalog, vec_last(&log->generations));
            log_free(log, &catalog->pool);
        } else {
            names_add(&catalog->log_keys, slice_of(log->key));
            names_add(&catalog->log_names, slice_of(log->name));
            catalog->logs.at[kept++] = log;
        }
    }
    catalog->logs.count = kept;
}
