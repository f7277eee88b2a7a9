/* How the reading of everything stands. */
#pragma once

#include "collectors/files/track/discovery.h"

/* One for each log, each file that is refused, and each source that has neither or cannot be searched. */
LogStatusVec statuses_of(const Catalog *catalog, const Discovery *discovery, uint64_t now_ms);
