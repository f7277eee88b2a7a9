#include "config/yaml/yaml_tree.h"

#include "config/text_file.h"
#include "config/yaml/syntax_error.h"
#include "core/base/names.h"
#include "core/base/spelling.h"

#include <malloc.h>
#include <stdalign.h>

enum { BLOCK_SIZE = 1 << 16, MANY_BLOCKS = 64, LONGEST_REJOINED = 1024 };

struct YamlTree {
    YamlNode root;
    VEC(char *) blocks;
    char *unused; /* of the latest shared block */
    size_t unused_size;
};

typedef struct {
    YamlNode node;
    uint64_t values; /* 0 while its collection is still open */
    uint32_t height;
} Anchor;

/* A collection whose end has not come yet. */
typedef struct {
    YamlNode node;
    size_t first_child; /* in Reader.nodes */
    uint64_t values_before;
    uint32_t height;
    uint32_t anchor;
    bool is_flow;
    /* Where a key would start that follows the latest value after a comma and no space. */
    size_t tail_index;
    bool key_is_tail;
} Open;

typedef struct {
    YamlTree *tree;
    const char *path;
    VEC(YamlNode) nodes; /* the children of all open collections, or the finished root */
    VEC(YamlNode) merged;
    VEC(Open) open;
    Names anchor_names;
    VEC(Anchor) anchors;
    Names keys;
    uint64_t values;
    bool has_root;
    Error *error;
} Reader;

static void *tree_allocate(YamlTree *tree, size_t size, size_t alignment) {
    if (size > BLOCK_SIZE / 8) {
        vec_push(&tree->blocks, mem_alloc(size, 1));
        return vec_last(&tree->blocks);
    }
    if (size + alignment > tree->unused_size) {
        vec_push(&tree->blocks, mem_alloc(BLOCK_SIZE, 1));
        tree->unused = vec_last(&tree->blocks);
        tree->unused_size = BLOCK_SIZE;
    }
    /* Taken from the end, so that aligning is rounding down. */
    tree->unused_size = (tree->unused_size - size) / alignment * alignment;
    return tree->unused + tree->unused_size;
}

static const char *tree_copy_text(YamlTree *tree, Slice text) {
    char *copy = tree_allocate(tree, text.size + 1, 1);
    memcpy(copy, text.at, text.size);
    copy[text.size] = '\0';
    return copy;
}

static Place place_of(const Reader *reader, const yaml_event_t *event) {
    return (Place){reader->path, (uint32_t)event->start_mark.line + 1,
                   (uint32_t)event->start_mark.column + 1};
}

static bool count_values(Reader *reader, uint64_t values, Place place) {
    reader->values += values;
    return reader->values <= YAML_MOST_VALUES ||
           FAIL_AT(reader->error, place,
                   "with its aliases written out, the file passes the limit of %d million values; make it "
                   "smaller, or use fewer aliases within aliases",
                   YAML_MOST_VALUES / 1000000);
}

static bool check_depth(const Reader *reader, uint32_t height, Place place) {
    return reader->open.count + height <= YAML_DEEPEST_NESTING ||
           FAIL_AT(reader->error, place, "nested deeper than the limit of %d levels; is a ] or } missing?",
                   YAML_DEEPEST_NESTING);
}

static bool check_tag(const Reader *reader, const yaml_char_t *tag, Place place) {
    static const char STANDARD[] = "tag:yaml.org,2002:";
    return !tag || strncmp((const char *)tag, STANDARD, sizeof STANDARD - 1) == 0 ||
           FAIL_AT(reader->error, place, "YAML reads '%s' as a tag; put text that starts with ! in quotes",
                   (const char *)tag);
}

static uint32_t declare_anchor(Reader *reader, const yaml_char_t *name) {
    if (!name)
        return NO_ID;
    const uint32_t id = names_add(&reader->anchor_names, slice_of((const char *)name));
    if (id == reader->anchors.count)
        vec_resize(&reader->anchors, id + 1);
    reader->anchors.at[id] = (Anchor){0};
    return id;
}

static bool expects_key(const Reader *reader) {
    return reader->open.count > 0 && vec_last(&reader->open).node.kind == YAML_MAP &&
           (reader->nodes.count - vec_last(&reader->open).first_child) % 2 == 0;
}

static bool add_node(Reader *reader, YamlNode node, uint32_t height) {
    if (expects_key(reader) && node.kind != YAML_SCALAR)
        return FAIL_AT(reader->error, node.place,
                       "a key must be a name, but here is %s; if it is meant as text, put it in quotes",
                       yaml_describe(&node));
    if (reader->open.count > 0)
        vec_last(&reader->open).height = MAX_OF(vec_last(&reader->open).height, height + 1);
    vec_push(&reader->nodes, node);
    return true;
}

/* To YAML, `{a: 0,5}` is `a: 0` and a key `5` with no value, and `{goal: <a,b>}` falls apart likewise. Such a
 * key means nothing in our files, so it goes back onto the value. True where `scalar` was its empty value. */
static bool rejoin_comma(Reader *reader, const YamlNode *scalar, const yaml_event_t *event) {
    Open *map = reader->open.count > 0 ? &vec_last(&reader->open) : NULL;
    if (!map || map->node.kind != YAML_MAP || !map->is_flow)
        return false;
    if (expects_key(reader)) {
        map->key_is_tail = scalar->is_plain && event->start_mark.index == map->tail_index;
        map->tail_index = event->end_mark.index + 1;
        return false;
    }
    YamlNode *key = &vec_last(&reader->nodes);
    if (!map->key_is_tail || !scalar->is_plain || scalar->count > 0 || strchr(key->text, ':') ||
        key[-1].kind != YAML_SCALAR || key[-1].count > LONGEST_REJOINED) {
        map->tail_index = scalar->is_plain && !yaml_is_null(scalar) ? event->end_mark.index + 1 : 0;
        return false;
    }
    char *joined = string_printf("%s,%s", key[-1].text, key->text);
    key[-1].text = tree_copy_text(reader->tree, slice_of(joined));
    key[-1].count += key->count + 1;
    reader->values += key[-1].count / YAML_BYTES_PER_VALUE;
    reader->nodes.count--;
    free(joined);
    return true;
}

static bool read_scalar(Reader *reader, const yaml_event_t *event) {
    const bool is_plain = event->data.scalar.style == YAML_PLAIN_SCALAR_STYLE;
    Slice text = {(const char *)event->data.scalar.value, event->data.scalar.length};
    if (is_plain)
        text = slice_trim(text);
    const Place place = place_of(reader, event);
    const uint64_t values = 1 + text.size / YAML_BYTES_PER_VALUE;
    if (!check_tag(reader, event->data.scalar.tag, place) || !count_values(reader, values, place))
        return false;
    if (memchr(text.at, '\0', text.size))
        return FAIL_AT(reader->error, place, "text cannot hold a NUL character; remove the escape");
    const YamlNode node = {.text = tree_copy_text(reader->tree, text),
                           .place = place,
                           .count = (uint32_t)text.size,
                           .kind = YAML_SCALAR,
                           .is_plain = is_plain};
    const uint32_t anchor = declare_anchor(reader, event->data.scalar.anchor);
    if (anchor != NO_ID)
        reader->anchors.at[anchor] = (Anchor){node, values, 0};
    return rejoin_comma(reader, &node, event) || add_node(reader, node, 0);
}

static bool read_alias(Reader *reader, const yaml_event_t *event) {
    const char *name = (const char *)event->data.alias.anchor;
    const Place place = place_of(reader, event);
    const uint32_t id = names_find(&reader->anchor_names, slice_of(name));
    if (id == NO_ID) {
        const char *nearest = nearest_name(slice_of(name), &reader->anchor_names);
        if (nearest)
            return FAIL_AT(reader->error, place, "no anchor &%s comes before this; did you mean *%s?", name,
                           nearest);
        return FAIL_AT(reader->error, place,
                       "no anchor &%s comes before this; add one, or put text that starts with * in quotes",
                       name);
    }
    const Anchor *anchor = &reader->anchors.at[id];
    if (anchor->values == 0)
        return FAIL_AT(reader->error, place, "*%s is inside &%s, so it would never end; move it out", name,
                       name);
    if (reader->open.count > 0)
        vec_last(&reader->open).key_is_tail = false;
    return count_values(reader, anchor->values, place) && check_depth(reader, anchor->height, place) &&
           add_node(reader, anchor->node, anchor->height);
}

static bool open_collection(Reader *reader, const yaml_event_t *event) {
    const bool is_map = event->type == YAML_MAPPING_START_EVENT;
    const Place place = place_of(reader, event);
    const Open open = {
        .node = {.place = place, .kind = is_map ? YAML_MAP : YAML_LIST},
        .first_child = reader->nodes.count,
        .values_before = reader->values,
        .height = 1,
        .anchor = declare_anchor(reader, is_map ? event->data.mapping_start.anchor
                                                : event->data.sequence_start.anchor),
        .is_flow = is_map && event->data.mapping_start.style == YAML_FLOW_MAPPING_STYLE,
    };
    if (!check_tag(reader, is_map ? event->data.mapping_start.tag : event->data.sequence_start.tag, place) ||
        !check_depth(reader, 1, place) || !count_values(reader, 1, place))
        return false;
    vec_push(&reader->open, open);
    return true;
}

static bool is_merge_key(const YamlNode *key) {
    return key->is_plain && strcmp(key->text, "<<") == 0;
}

static bool add_new_key(Reader *reader, const YamlNode *key) {
    const uint32_t known = names_count(&reader->keys);
    return names_add(&reader->keys, yaml_slice(key)) == known;
}

/* Leaves the keys in `reader->keys`. */
static bool check_distinct_keys(Reader *reader, const YamlNode *map) {
    names_clear(&reader->keys);
    for (size_t i = 0; i < map->count; i++) {
        const YamlNode *key = yaml_key(map, i);
        if (!add_new_key(reader, key)) {
            const Place first = yaml_key(map, names_find(&reader->keys, yaml_slice(key)))->place;
            return FAIL_AT(
                reader->error, key->place,
                "duplicate key '%s', first given at line %u, column %u; remove one, or join the two",
                key->text, first.line, first.column);
        }
    }
    return true;
}

/* The mapping's own keys win, and then those of the earlier source. */
static bool merge_in(Reader *reader, const YamlNode *key, YamlItems sources) {
    for (size_t i = 0; i < sources.count; i++) {
        const YamlNode *source = &sources.at[i];
        if (source->kind != YAML_MAP)
            return FAIL_AT(reader->error, key->place,
                           "<< merges mappings, but here is %s; write '<<: *name' or '<<: [*one, *other]'",
                           yaml_describe(source));
        for (size_t j = 0; j < source->count; j++)
            if (add_new_key(reader, yaml_key(source, j)))
                vec_append(&reader->merged, yaml_key(source, j), 2);
    }
    return true;
}

static bool resolve_map(Reader *reader, YamlNode *map) {
    if (!check_distinct_keys(reader, map))
        return false;
    if (names_find(&reader->keys, slice_of("<<")) == NO_ID)
        return true;
    reader->merged.count = 0;
    for (size_t i = 0; i < map->count; i++) {
        if (!is_merge_key(yaml_key(map, i)))
            vec_append(&reader->merged, yaml_key(map, i), 2);
        else if (!merge_in(reader, yaml_key(map, i), yaml_items(yaml_value(map, i))))
            return false;
    }
    map->children = reader->merged.at;
    map->count = (uint32_t)(reader->merged.count / 2);
    return true;
}

static bool close_collection(Reader *reader) {
    const Open open = reader->open.at[--reader->open.count];
    const uint32_t width = open.node.kind == YAML_MAP ? 2 : 1;
    YamlNode node = open.node;
    node.children = reader->nodes.at + open.first_child;
    node.count = (uint32_t)(reader->nodes.count - open.first_child) / width;
    if (node.kind == YAML_MAP && !resolve_map(reader, &node))
        return false;
    const size_t size = sizeof node * node.count * width;
    void *children = tree_allocate(reader->tree, size, alignof(YamlNode));
    node.children = size > 0 ? memcpy(children, node.children, size) : children;
    reader->nodes.count = open.first_child;
    if (open.anchor != NO_ID)
        reader->anchors.at[open.anchor] = (Anchor){node, reader->values - open.values_before, open.height};
    return add_node(reader, node, open.height);
}

/* A stray `---` makes an empty document, which does no harm. */
static bool end_document(Reader *reader) {
    const YamlNode root = reader->nodes.at[0];
    reader->nodes.count = 0;
    if (yaml_is_null(&root))
        return true;
    if (reader->has_root)
        return FAIL_AT(reader->error, root.place,
                       "a second YAML document starts here; remove the '---' above, or give it its own file");
    reader->tree->root = root;
    reader->has_root = true;
    return true;
}

static bool read_event(Reader *reader, const yaml_event_t *event) {
    switch (event->type) {
    case YAML_SCALAR_EVENT:
        return read_scalar(reader, event);
    case YAML_ALIAS_EVENT:
        return read_alias(reader, event);
    case YAML_MAPPING_START_EVENT:
    case YAML_SEQUENCE_START_EVENT:
        return open_collection(reader, event);
    case YAML_MAPPING_END_EVENT:
    case YAML_SEQUENCE_END_EVENT:
        return close_collection(reader);
    case YAML_DOCUMENT_END_EVENT:
        return end_document(reader);
    default:
        return true;
    }
}

static bool read_events(Reader *reader, Slice text) {
    yaml_parser_t parser;
    if (!yaml_parser_initialize(&parser))
        return FAIL(reader->error, "%s: out of memory", reader->path);
    yaml_parser_set_input_string(&parser, (const unsigned char *)text.at, text.size);
    bool ok = true;
    for (bool at_end = false; ok && !at_end;) {
        yaml_event_t event;
        if (yaml_parser_parse(&parser, &event)) {
            ok = read_event(reader, &event);
            at_end = event.type == YAML_STREAM_END_EVENT;
            yaml_event_delete(&event);
        } else {
            describe_syntax_error(&parser, text, reader->path, reader->error);
            ok = false;
        }
    }
    yaml_parser_delete(&parser);
    return ok;
}

static YamlTree *read_tree(Slice text, const char *path, Error *error) {
    YamlTree *tree = mem_zeroed(1, sizeof *tree);
    Reader reader = {.tree = tree, .path = tree_copy_text(tree, slice_of(path)), .error = error};
    tree->root = (YamlNode){.text = "", .place = {reader.path, 1, 1}, .kind = YAML_SCALAR, .is_plain = true};
    vec_reserve(&reader.nodes, YAML_DEEPEST_NESTING);
    const bool ok = check_indentation(text, path, error) && read_events(&reader, text);
    vec_free(&reader.nodes);
    vec_free(&reader.merged);
    vec_free(&reader.open);
    vec_free(&reader.anchors);
    names_free(&reader.anchor_names);
    names_free(&reader.keys);
    if (ok)
        return tree;
    yaml_tree_free(tree);
    return NULL;
}

YamlTree *yaml_tree_parse(Slice bytes, const char *path, StringVec *warnings, Error *error) {
    Text text = {0};
    YamlTree *tree = NULL;
    if (text_file_decode(bytes, path, &text, warnings, error))
        tree = read_tree(text_slice(&text), path, error);
    text_free(&text);
    return tree;
}

YamlTree *yaml_tree_load(const char *path, StringVec *warnings, Error *error) {
    Text bytes = {0};
    YamlTree *tree = NULL;
    if (text_file_read(path, &bytes, error))
        tree = yaml_tree_parse(text_slice(&bytes), path, warnings, error);
    text_free(&bytes);
    return tree;
}

void yaml_tree_free(YamlTree *tree) {
    if (!tree)
        return;
    for (size_t i = 0; i < tree->blocks.count; i++)
        free(tree->blocks.at[i]);
#ifdef __GLIBC__
    /* What was built from the tree lies above it in the heap, so a daemon would keep these pages for ever. */
    if (tree->blocks.count > MANY_BLOCKS)
        malloc_trim(0);
#endif
    vec_free(&tree->blocks);
    free(tree);
}

const YamlNode *yaml_tree_root(const YamlTree *tree) {
    return &tree->root;
}
