/* The settings for where the daemon listens. Each leaves its results alone where `node` is NULL. */
#pragma once

#include "config/yaml/yaml_tree.h"

bool read_socket_mode(const YamlNode *node, uint32_t *mode, Error *error);
/* `host` becomes a numeric address for the caller to free, unless HTTP is off. */
bool read_http_address(const YamlNode *node, char **host, uint16_t *port, Error *error);
