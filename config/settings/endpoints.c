#include "config/settings/endpoints.h"

#include <arpa/inet.h>
#include <strings.h>

#define LOOPBACK "127.0.0.1"

bool read_socket_mode(const YamlNode *node, uint32_t *mode, Error *error) {
    const char *text = NULL;
    if (!yaml_string(node, "'socket_mode'", &text, error))
        return false;
    if (!text)
        return true;
    const char *digits =
        strncmp(text, "0o", 2) == 0 ? text + 2 : text + (strlen(text) == 4 && text[0] == '0');
    if (strlen(digits) != 3 || strspn(digits, "01234567") != 3 || digits[0] < '6')
        return FAIL_AT(
            error, node->place,
            "'socket_mode' cannot be '%s'; write an octal mode that lets the owner read and write, "
            "such as 0600, or 0660 for the group too",
            text);
    *mode = (uint32_t)strtoul(digits, NULL, 8);
    return true;
}

static bool parse_port(const char *text, uint16_t *port) {
    const unsigned long number = strtoul(text, NULL, 10);
    *port = (uint16_t)number;
    return strspn(text, "0123456789") == strlen(text) && number >= 1 && number <= UINT16_MAX;
}

/* NULL where it is no address. Names are not looked up, so that a config means the same everywhere. */
static char *numeric_host(Slice host) {
    const bool is_bracketed = host.size >= 2 && host.at[0] == '[' && host.at[host.size - 1] == ']';
    char *text = slice_copy(is_bracketed ? (Slice){host.at + 1, host.size - 2} : host);
    struct in6_addr address;
    if (inet_pton(is_bracketed ? AF_INET6 : AF_INET, text, &address) == 1)
        return text;
    const bool is_localhost = strcasecmp(text, "localhost") == 0;
    free(text);
    return is_localhost ? string_copy(LOOPBACK) : NULL;
}

bool read_http_address(const YamlNode *node, char **host, uint16_t *port, Error *error) {
    const char *text = "off";
    if (!yaml_is_null(node) && !yaml_string(node, "'http'", &text, error))
        return false;
    if (strcasecmp(text, "off") == 0 || strcasecmp(text, "false") == 0 || strcasecmp(text, "no") == 0)
        return true;
    const char *colon = strrchr(text, ':');
    if (!parse_port(colon ? colon + 1 : text, port))
        return FAIL_AT(error, node->place,
                       "'http' needs a port from 1 to 65535, which '%s' does not end in; write it like 9877 "
                       "or " LOOPBACK ":9877",
                       text);
    const Slice name = colon ? (Slice){text, (size_t)(colon - text)} : slice_of(LOOPBACK);
    *host = numeric_host(name);
    return *host ||
           FAIL_AT(error, node->place,
                   "'%.*s' is not an address to listen on; use localhost, a numeric address such as " LOOPBACK
                   " or [::1], or 0.0.0.0 for every interface",
                   SLICE_ARGS(name));
}
