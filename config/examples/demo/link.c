#include "config/examples/demo/link.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/random.h>

enum { LOSS_PERCENT = 20, DAMAGE_PERCENT = 10 };

bool happens(uint32_t percent) {
    uint32_t bits = 0;
    if (getrandom(&bits, sizeof bits, 0) != sizeof bits) {
        perror("getrandom");
        exit(EXIT_FAILURE);
    }
    return bits % 100 < percent;
}

Reply link_exchange_reliably(Server *server, Request request) {
    return server_handle(server, request) ? REPLY_YES : REPLY_NO;
}

Reply link_exchange(Server *server, Request request) {
    if (happens(LOSS_PERCENT))
        return REPLY_NONE;
    if (happens(DAMAGE_PERCENT))
        request.payload ^= 1;
    const Reply reply = link_exchange_reliably(server, request);
    return happens(LOSS_PERCENT) ? REPLY_NONE : reply;
}
