/* The steps of running tests, and of very long ones, in rows that are only ever added. */
#pragma once

#include "daemon/store/database.h"
#include "daemon/store/step_codec.h"

bool pieces_append(Database *database, uint64_t serial, uint64_t first_step, const Step *steps, size_t count);
/* Appends whole rows of a test's steps, from `first_step`, until at least `count` are read. */
bool pieces_read(Database *database, uint64_t serial, uint64_t first_step, uint64_t count, StepVec *steps);
bool pieces_remove(Database *database, uint64_t serial);
