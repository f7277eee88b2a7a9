/* A link that loses and damages packets. Its luck comes from the kernel, so no two runs are alike. */
#pragma once

#include "config/examples/demo/server.h"

typedef enum { REPLY_NONE, REPLY_NO, REPLY_YES } Reply;

/* One request and its reply, either of which may be lost. */
Reply link_exchange(Server *server, Request request);
/* Control requests take a slower channel that loses nothing. */
Reply link_exchange_reliably(Server *server, Request request);

bool happens(uint32_t percent);
