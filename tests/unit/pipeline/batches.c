#include "tests/unit/pipeline/batches.h"

void add_test_piece(Batch *batch, TestPiece piece, const char *name, const char *steps, uint64_t first_line) {
    piece.test = names_add(&batch->texts, slice_of(name));
    piece.log = piece.source = names_add(&batch->texts, slice_of("t.log"));
    piece.first_step = batch->steps.count;
    while (*steps) {
        const size_t size = strcspn(steps, " ");
        vec_push(&batch->steps, (Step){names_add(&batch->names, (Slice){steps, size}), first_line++});
        steps += size + (steps[size] == ' ');
    }
    piece.step_count = batch->steps.count - piece.first_step;
    vec_push(&batch->pieces, piece);
}
