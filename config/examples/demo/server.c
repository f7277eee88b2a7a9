#include "config/examples/demo/server.h"

#include "config/examples/demo/link.h"

#include <zlib.h>

enum { CROWDED_PERCENT = 50 };

uint32_t checksum_of(uint32_t payload) {
    return (uint32_t)crc32(0, (const Bytef *)&payload, sizeof payload);
}

static bool commit(Server *server, uint32_t checksum) {
    const bool is_whole = server->has_chunk && checksum_of(server->chunk) == checksum;
    server->has_chunk = false;
    if (is_whole) {
        server->committed_count++;
        server->last_committed = server->chunk;
    }
    return is_whole;
}

bool server_handle(Server *server, Request request) {
    switch (request.kind) {
    case REQUEST_PUT:
        /* A second copy is acknowledged and thrown away. */
        if (!server->has_chunk)
            server->chunk = request.payload;
        server->has_chunk = true;
        return true;
    case REQUEST_HAVE:
        return server->has_chunk;
    case REQUEST_COMMIT:
        return commit(server, request.checksum);
    case REQUEST_HELLO:
    case REQUEST_DROP:
        server->has_chunk = false;
        break;
    }
    return true;
}

void server_serve_others(Server *server) {
    if (happens(CROWDED_PERCENT))
        server->has_chunk = false;
}
