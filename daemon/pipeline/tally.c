#include "daemon/pipeline/tally.h"

#include "daemon/pipeline/curve.h"
#include "daemon/pipeline/snapshot_builder.h"

/* The curve gets points within a test that is this long, and a large part of the campaign too. */
enum { LONG_TEST = 256, LARGE_PART = 8 };

typedef struct {
    uint64_t serial;
    Run *run;
    uint32_t record; /* of its divergence, or NO_ID */
} OpenTest;

struct Tally {
    Campaign *campaign;
    VEC(OpenTest) open;
    IdMap place_of_serial;
    Divergence divergence;
    VEC(DivergenceRecord) records;
    CurveRecorder curve;
};

Tally *tally_new(const Scope *scope) {
    Tally *tally = mem_zeroed(1, sizeof *tally);
    tally->campaign = campaign_new(scope);
    curve_start(&tally->curve, scope);
    return tally;
}

void tally_free(Tally *tally) {
    if (!tally)
        return;
    campaign_free(tally->campaign);
    vec_free(&tally->open);
    id_map_free(&tally->place_of_serial);
    divergence_free(&tally->divergence);
    for (size_t i = 0; i < tally->records.count; i++)
        divergence_record_free(&tally->records.at[i]);
    vec_free(&tally->records);
    curve_free(&tally->curve.curve);
    free(tally);
}

/* `offset` is where, within the piece, the labels began that the engine was given. */
static uint32_t record_divergence(Tally *tally, const Arrival *arrival, size_t offset) {
    if (tally->records.count >= MOST_LISTED_DIVERGENCES)
        return NO_ID;
    const Batch *batch = arrival->batch;
    const Step *step = &batch->steps.at[arrival->piece->first_step + offset + tally->divergence.index];
    DivergenceRecord record = {
        .test = slice_copy(names_slice(&batch->texts, arrival->piece->test)),
        .log = slice_copy(names_slice(&batch->texts, arrival->piece->log)),
        .line = step->line,
        .step = tally->divergence.step,
        .name = slice_copy(names_slice(&batch->names, step->name)),
    };
    vec_assign(&record.states, &tally->divergence.states);
    vec_push(&tally->records, record);
    return (uint32_t)tally->records.count - 1;
}

static uint32_t find_or_begin(Tally *tally, const TestPiece *piece) {
    uint32_t place = piece->starts ? NO_ID : id_map_get(&tally->place_of_serial, piece->serial);
    if (place == NO_ID) {
        place = (uint32_t)tally->open.count;
        vec_push(&tally->open, (OpenTest){piece->serial, campaign_begin(tally->campaign), NO_ID});
        id_map_put(&tally->place_of_serial, piece->serial, place);
    }
    return place;
}

static void finish(Tally *tally, uint32_t place) {
    const OpenTest test = tally->open.at[place];
    run_finish(test.run);
    tally->open.at[place] = vec_last(&tally->open);
    id_map_put(&tally->place_of_serial, tally->open.at[place].serial, place);
    id_map_remove(&tally->place_of_serial, test.serial);
    tally->open.count--;
}

static void extend(Tally *tally, OpenTest *test, const Arrival *arrival) {
    for (size_t done = 0, size = 0; done < arrival->piece->step_count; done += size) {
        const uint64_t until_point = tally->curve.due - campaign_counts(tally->campaign).events;
        size = MIN_OF(arrival->piece->step_count - done, until_point);
        if (!run_extend(test->run, arrival->labels + done, size, &tally->divergence))
            test->record = record_divergence(tally, arrival, done);
        curve_record(&tally->curve, tally->campaign);
    }
}

static void take_part(Tally *tally, const Arrival *arrival) {
    const uint32_t place = find_or_begin(tally, arrival->piece);
    OpenTest *test = &tally->open.at[place];
    extend(tally, test, arrival);
    /* Some runners name a test only at its end. */
    if (test->record != NO_ID) {
        DivergenceRecord *record = &tally->records.at[test->record];
        free(record->test);
        record->test = slice_copy(names_slice(&arrival->batch->texts, arrival->piece->test));
    }
    if (arrival->piece->finishes)
        finish(tally, place);
}

static bool shapes_curve(const Tally *tally, size_t steps) {
    return steps >= LONG_TEST && steps * LARGE_PART > campaign_counts(tally->campaign).events;
}

static bool take(void *context, const Arrival *arrival) {
    Tally *tally = context;
    const TestPiece *piece = arrival->piece;
    if (!piece->starts || !piece->finishes || shapes_curve(tally, piece->step_count)) {
        take_part(tally, arrival);
        return true;
    }
    if (!campaign_add(tally->campaign, arrival->labels, piece->step_count, 1, &tally->divergence))
        record_divergence(tally, arrival, 0);
    curve_record(&tally->curve, tally->campaign);
    return true;
}

ArrivalSink tally_sink(Tally *tally) {
    return (ArrivalSink){.take = take, .context = tally};
}

bool tally_fill(Tally *tally, Snapshot *snapshot, const Cancel *cancel) {
    snapshot->coverage = campaign_coverage(tally->campaign, cancel);
    if (!snapshot->coverage)
        return false;
    for (size_t i = 0; i < tally->records.count; i++)
        vec_push(&snapshot->divergences, divergence_record_copy(&tally->records.at[i]));
    snapshot->curve = curve_until(&tally->curve, snapshot->coverage);
    return true;
}
