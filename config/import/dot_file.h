/* The nodes and edges of a DOT file, read by Graphviz's own parser. */
#pragma once

#include "core/base/error.h"
#include "core/base/vec.h"

/* Labels are plain text: markup and escapes are resolved, lines are trimmed, and '\n' separates them. */
typedef struct {
    char *name;
    char *label; /* empty where it has none */
    bool is_record;
    bool is_hidden; /* drawn as a dot or not at all */
} DotNode;

typedef struct {
    uint64_t rank; /* in the file */
    uint32_t tail;
    uint32_t head;
    char *label;
    char *written_label; /* as in the file, to find it there */
    bool is_html;
} DotEdge;

typedef struct {
    Slice text;
    const char *path;
    VEC(DotNode) nodes;
    VEC(DotEdge) edges;
    bool is_strict;
} DotFile;

/* Fills a zeroed file, which the caller frees either way. A NUL follows `text`, which must outlive the file.
 */
bool dot_file_read(Slice text, const char *path, DotFile *file, Error *error);
void dot_file_free(DotFile *file);

/* Graphviz keeps no places, so this looks for the edge's line. With no line where it cannot be sure. */
Place dot_edge_place(const DotFile *file, const DotEdge *edge);
