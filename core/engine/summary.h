/* From tallies and running tests to the numbers that are reported. */
#pragma once

#include "core/engine/campaign.h"
#include "core/engine/tally.h"

/* One criterion now: its tally, and what each running test would add. */
typedef struct {
    Tally *tally;
    VEC(const Block *) unsettled;
} View;

Standing view_standing(const View *view);
/* All but the distribution. */
CriterionCoverage view_coverage(const View *view);
/* `coverage` is the view's own. NULL once cancelled. */
Distribution *view_distribution(const View *view, const CriterionCoverage *coverage, const Cancel *cancel);

GoalCoverage judge_sentence(const View *view, double confidence);
/* Whether the goal can be judged with no distribution. */
bool aggregate_is_decided(const CriterionCoverage *coverage, uint64_t threshold);
GoalCoverage judge_aggregate(const CriterionCoverage *coverage, uint64_t threshold, double confidence);
