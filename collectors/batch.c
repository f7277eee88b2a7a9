#include "collectors/batch.h"

Batch *batch_new(uint64_t next_serial) {
    Batch *batch = mem_zeroed(1, sizeof *batch);
    batch->next_serial = next_serial;
    return batch;
}

void batch_free(Batch *batch) {
    if (!batch)
        return;
    for (size_t i = 0; i < batch->checkpoints.count; i++) {
        free(batch->checkpoints.at[i].key);
        free(batch->checkpoints.at[i].state);
    }
    names_free(&batch->names);
    names_free(&batch->texts);
    vec_free(&batch->steps);
    vec_free(&batch->pieces);
    vec_free(&batch->checkpoints);
    free(batch);
}

const char *verdict_name(Verdict verdict) {
    static const char *const NAMES[] = {"none", "pass", "fail", "skip"};
    return NAMES[verdict];
}
