/* The server that takes uploads. It holds one chunk until the client commits it. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

typedef enum { REQUEST_HELLO, REQUEST_PUT, REQUEST_HAVE, REQUEST_COMMIT, REQUEST_DROP } RequestKind;

typedef struct {
    RequestKind kind;
    uint32_t payload;  /* of a put */
    uint32_t checksum; /* of a commit */
} Request;

typedef struct {
    bool has_chunk;
    uint32_t chunk;
    uint32_t committed_count;
    uint32_t last_committed;
} Server;

uint32_t checksum_of(uint32_t payload);
/* The reply: yes or no. */
bool server_handle(Server *server, Request request);
/* Other clients come and go, and may need the room. */
void server_serve_others(Server *server);
