/* Batches made by hand. */
#pragma once

#include "collectors/batch.h"

static inline TestPiece whole_test(uint64_t serial, Verdict verdict) {
    return (TestPiece){.serial = serial, .starts = true, .finishes = true, .verdict = verdict};
}

/* `steps` are names between spaces, one to a line from `first_line`, in the log and source "t.log". */
void add_test_piece(Batch *batch, TestPiece piece, const char *name, const char *steps, uint64_t first_line);
