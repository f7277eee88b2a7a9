/* The system under test: a client that uploads chunks to a server, and retries. */
#pragma once

#include "config/examples/demo/server.h"

typedef enum {
    CALL_CONNECT,
    CALL_SEND,
    CALL_RETRY,
    CALL_COMMIT,
    CALL_ABORT,
    CALL_SLEEP,
    CALL_WAKE,
    CALL_CLOSE,
    CALL_COUNT,
} Call;

/* All that the client knows. It never learns which packet was lost. */
typedef enum {
    STATUS_OFFLINE,
    STATUS_NO_ANSWER,
    STATUS_ONLINE,
    STATUS_UNACKED,
    STATUS_ACKED,
    STATUS_ASLEEP,
    STATUS_MISSING, /* the server says that it does not have the chunk */
    STATUS_ACCEPTED,
} Status;

/* Set `server` in a zeroed one. */
typedef struct {
    Server *server;
    Status status;
    uint32_t chunk;
} Client;

/* False, and nothing happens, where the call makes no sense in the client's status. */
bool client_call(Client *client, Call call);
