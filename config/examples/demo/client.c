#include "config/examples/demo/client.h"

#include "config/examples/demo/link.h"

enum { ATTEMPTS = 2 };

#define IN(status) (1U << STATUS_##status)

static const unsigned ALLOWED[CALL_COUNT] = {
    [CALL_CONNECT] = IN(OFFLINE) | IN(NO_ANSWER) | IN(ONLINE),
    [CALL_SEND] = IN(ONLINE) | IN(ACCEPTED),
    [CALL_RETRY] = IN(UNACKED) | IN(ACKED) | IN(MISSING),
    [CALL_COMMIT] = IN(ACKED),
    [CALL_ABORT] = IN(UNACKED) | IN(ACKED) | IN(MISSING),
    [CALL_SLEEP] = IN(ACKED),
    [CALL_WAKE] = IN(ASLEEP),
    [CALL_CLOSE] = IN(NO_ANSWER) | IN(ONLINE) | IN(ACCEPTED),
};

static bool gets_answer(const Client *client, RequestKind kind, int attempts) {
    for (int i = 0; i < attempts; i++)
        if (link_exchange(client->server, (Request){.kind = kind, .payload = client->chunk}) != REPLY_NONE)
            return true;
    return false;
}

static bool server_agrees(const Client *client, RequestKind kind) {
    const Request request = {.kind = kind, .checksum = checksum_of(client->chunk)};
    return link_exchange_reliably(client->server, request) == REPLY_YES;
}

static Status put(const Client *client, int attempts) {
    return gets_answer(client, REQUEST_PUT, attempts) ? STATUS_ACKED : STATUS_UNACKED;
}

static Status carry_out(Client *client, Call call) {
    const Status status = client->status;
    switch (call) {
    case CALL_CONNECT:
        return status == STATUS_ONLINE || gets_answer(client, REQUEST_HELLO, ATTEMPTS) ? STATUS_ONLINE
                                                                                       : STATUS_NO_ANSWER;
    case CALL_SEND:
        client->chunk++;
        return put(client, ATTEMPTS);
    case CALL_RETRY:
        return status == STATUS_ACKED ? status : put(client, status == STATUS_UNACKED ? 1 : ATTEMPTS);
    case CALL_COMMIT:
        return server_agrees(client, REQUEST_COMMIT) ? STATUS_ACCEPTED : STATUS_MISSING;
    case CALL_ABORT:
        server_agrees(client, REQUEST_DROP);
        return STATUS_ONLINE;
    case CALL_SLEEP:
        server_serve_others(client->server);
        return STATUS_ASLEEP;
    case CALL_WAKE:
        return server_agrees(client, REQUEST_HAVE) ? STATUS_ACKED : STATUS_MISSING;
    case CALL_CLOSE:
    case CALL_COUNT:
        break;
    }
    return STATUS_OFFLINE;
}

bool client_call(Client *client, Call call) {
    if (!(ALLOWED[call] & 1U << client->status))
        return false;
    client->status = carry_out(client, call);
    return true;
}
