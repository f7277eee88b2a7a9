/* How each log stood at the last commit, so that a report from the store alone still tells what is missing.
 */
#pragma once

#include "collectors/log_status.h"
#include "daemon/store/database.h"

bool log_statuses_equal(const LogStatusVec *a, const LogStatusVec *b);

/* Writes where `logs` differ from `stored`, which is NULL where the table's rows are not known. */
bool status_table_write(Database *database, const LogStatusVec *stored, const LogStatusVec *logs);
/* Appends to `logs`. Their `compression` and `format` point into `kept`. */
bool status_table_read(Database *database, LogStatusVec *logs, StringVec *kept);
