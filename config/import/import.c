#include "config/import/import.h"

#include "config/import/dot.h"
#include "config/import/graphwalker.h"
#include "config/import/json_source.h"
#include "config/messages.h"
#include "config/text_file.h"

static bool read_draft(Slice text, DotKind *kind, Draft *draft, Error *error) {
    const size_t start = skip_space_and_comments(text, 0);
    if (start == text.size)
        return FAIL(error, "%s: the file is empty; give a Graphviz DOT or GraphWalker JSON model",
                    draft->path);
    const Place place = text_place(text, start, draft->path);
    if (text.at[start] == '<')
        return FAIL_AT(error, place,
                       "this is XML; convert a GraphML model to JSON with GraphWalker's 'convert' command");
    const bool is_json = text.at[start] == '{' || text.at[start] == '[';
    if (is_json && *kind != DOT_UNKNOWN)
        return FAIL_AT(error, place, "this is JSON, and --kind is only for DOT; leave it out");
    if (is_json)
        return read_graphwalker(text, draft, error);
    if (!strcasestr(text.at, "graph"))
        return FAIL_AT(
            error, place,
            "this is neither Graphviz DOT, which starts with 'digraph', nor GraphWalker JSON, which "
            "starts with '{'; a probcov model needs no import");
    return read_dot(text, kind, draft, error);
}

bool import_model(Slice bytes, const char *path, DotKind *kind, Text *yaml, StringVec *notes, Error *error) {
    Text text = {0};
    Draft draft = {.path = path, .name = slice_copy(path_stem(path))};
    const bool ok = text_file_decode(bytes, path, &text, notes, error) &&
                    read_draft(text_slice(&text), kind, &draft, error) && draft_finish(&draft, error);
    if (ok) {
        draft_write(&draft, yaml);
        for (size_t i = 0; i < draft.notes.count; i++)
            warn_at(notes, (Place){.file = path}, "%s", draft.notes.at[i]);
    }
    draft_free(&draft);
    text_free(&text);
    return ok;
}
