/* libmicrohttpd on a libuv loop. Only GET and HEAD requests with an acceptable Host reach the handler. */
#pragma once

#include "core/base/error.h"

#include <microhttpd.h>
#include <uv.h>

enum {
    MOST_CONNECTIONS = 128,
    /* For sending a whole request, and for each pause in taking the reply. */
    CONNECTION_SECONDS = 12,
};

typedef struct Listener Listener;
typedef struct MHD_Response Response;

typedef struct {
    struct MHD_Connection *connection;
    const char *path;
    uint64_t note; /* the handler's own; 0 at its first call for a request */
} Request;

/* Replies and returns true, or returns false to be called again after the next listener_retry(). */
typedef bool Handler(void *context, Request *request);

Listener *listener_start(uv_loop_t *loop, const char *host, uint16_t port, Handler *handle, void *context,
                         Error *error);
/* Not from within the handler. */
void listener_retry(Listener *listener);
/* Closes all connections. The handler is not called again, and the memory goes as the loop runs out. */
void listener_stop(Listener *listener);

/* Copies the body. A response can be sent any number of times, until MHD_destroy_response(). */
Response *response_new(const char *content_type, Slice body);
/* Sends a response for this request alone. */
void request_reply(Request *request, unsigned status, const char *content_type, const char *body);

#define PLAIN_TEXT "text/plain; charset=utf-8"
#define JSON_TEXT "application/json"
