/* Counts tests into a campaign, and keeps what the engine does not: where tests diverged, and the curve. */
#pragma once

#include "core/base/cancel.h"
#include "daemon/pipeline/intake.h"
#include "daemon/pipeline/snapshot.h"

typedef struct Tally Tally;

/* The scope must outlive it. */
Tally *tally_new(const Scope *scope);
void tally_free(Tally *tally);

/* Intakes may use it one after another. What one left running stays so. */
ArrivalSink tally_sink(Tally *tally);

/* Sets a new snapshot's coverage, divergences and curve. False once cancelled. */
bool tally_fill(Tally *tally, Snapshot *snapshot, const Cancel *cancel);
