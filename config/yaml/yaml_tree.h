/* A YAML document as a read-only tree whose nodes know their places. Aliases and merge keys are resolved, and
 * a mapping's keys are distinct scalars. Scalars are text: the accessors give them a type. */
#pragma once

#include "core/base/error.h"
#include "core/base/vec.h"

enum {
    YAML_DEEPEST_NESTING = 64,
    /* An alias counts as all that it stands for, and a long scalar once for each YAML_BYTES_PER_VALUE. */
    YAML_MOST_VALUES = 20 * 1000 * 1000,
    YAML_BYTES_PER_VALUE = 64,
};

typedef enum { YAML_SCALAR, YAML_LIST, YAML_MAP } YamlKind;

typedef struct YamlNode YamlNode;
struct YamlNode {
    union {
        const char *text;         /* a scalar's: terminated, UTF-8, with no NUL inside */
        const YamlNode *children; /* a list's items, or a mapping's keys and values in turn */
    };
    Place place;
    uint32_t count; /* bytes, items or pairs */
    uint8_t kind;   /* YamlKind */
    bool is_plain;  /* a scalar without quotes */
};

typedef struct YamlTree YamlTree;

/* Warnings are appended, each with its place. `path` only names places, and is copied. */
YamlTree *yaml_tree_parse(Slice bytes, const char *path, StringVec *warnings, Error *error);
YamlTree *yaml_tree_load(const char *path, StringVec *warnings, Error *error);
/* Every node, text and place goes with it. */
void yaml_tree_free(YamlTree *tree);
/* An empty scalar for a file with nothing in it. */
const YamlNode *yaml_tree_root(const YamlTree *tree);

static inline Slice yaml_slice(const YamlNode *scalar) {
    return (Slice){scalar->text, scalar->count};
}

static inline const YamlNode *yaml_key(const YamlNode *map, size_t index) {
    return &map->children[2 * index];
}

static inline const YamlNode *yaml_value(const YamlNode *map, size_t index) {
    return &map->children[2 * index + 1];
}

/* True for NULL, and for a value that is left out, `~` or `null`. */
bool yaml_is_null(const YamlNode *node);
/* NULL where `map` is NULL, no mapping, or lacks the key. Searches from the start. */
const YamlNode *yaml_get(const YamlNode *map, const char *key);

typedef struct {
    const YamlNode *at;
    size_t count;
} YamlItems;

/* A list's items, none for NULL or a value that is left out, and any other node as a list of one. */
YamlItems yaml_items(const YamlNode *node);

/* "a list", "a mapping", "nothing" or "text", for messages. */
const char *yaml_describe(const YamlNode *node);

/* All that follow fail with the node's place. `what` is the subject of the message: "'socket'", "a rule". */

bool yaml_expect_map(const YamlNode *node, const char *what, Error *error);
/* Fails for what is no mapping, or has a key that is not in `keys`, suggesting the nearest. Keys that start
 * with "x-" pass: they give anchors somewhere to live. */
bool yaml_check_keys(const YamlNode *node, const char *what, const char *const *keys, size_t key_count,
                     Error *error);
/* yaml_get(), failing where the key is absent. */
const YamlNode *yaml_require(const YamlNode *map, const char *what, const char *key, Error *error);

/* These succeed and leave `*value` alone where `node` is NULL, so `yaml_get()` of an optional key fits. */

/* Any scalar that is not left out. The tree owns the text. */
bool yaml_string(const YamlNode *node, const char *what, const char **value, Error *error);
/* true, false, yes, no, on or off, in any letter case. */
bool yaml_bool(const YamlNode *node, const char *what, bool *value, Error *error);
/* The index of one of `choices`, in any letter case. */
bool yaml_choice(const YamlNode *node, const char *what, const char *const *choices, size_t choice_count,
                 size_t *value, Error *error);
/* See config/yaml/quantity.h for the spellings of these three. */
bool yaml_count(const YamlNode *node, const char *what, uint64_t *value, Error *error);
bool yaml_milliseconds(const YamlNode *node, const char *what, uint64_t *value, Error *error);
bool yaml_bytes(const YamlNode *node, const char *what, uint64_t *value, Error *error);
