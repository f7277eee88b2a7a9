/* The JSON that probcov answers with. Every result is the caller's to release. */
#pragma once

#include "daemon/pipeline/snapshot.h"

#include <jansson.h>

/* Has each criterion's distribution where the coverage does. */
json_t *report_document(const Snapshot *snapshot, bool with_items);
json_t *divergences_document(const Snapshot *snapshot);
json_t *sources_document(const Snapshot *snapshot);
/* A `limit` of 0 lists them all. */
json_t *items_document(const CriterionCoverage *coverage, size_t limit);
json_t *goal_document(const ScopeGoal *goal, const GoalCoverage *coverage);
json_t *distribution_document(const Distribution *distribution);
json_t *error_document(const char *message);

/* A JSON string of any bytes. */
json_t *json_text(const char *bytes);
/* An item as an array of its names. */
json_t *item_document(const Criterion *criterion, ItemId item);
/* Appends one line of JSON, with no line end. */
void document_write(Text *out, const json_t *document);
