#include "core/model/model.h"

#include "core/base/unicode.h"

void model_free(Model *model) {
    if (!model)
        return;
    free(model->name);
    names_free(&model->state_names);
    names_free(&model->label_names);
    names_free(&model->requirement_names);
    free(model->states);
    free(model->transitions);
    free(model->moves);
    free(model->label_roles);
    vec_free(&model->state_tags);
    vec_free(&model->transition_tags);
    names_free(&model->folded_labels);
    vec_free(&model->label_of_folded);
    free(model->move_index);
    free(model);
}

Moves model_search_moves(const Model *model, StateId state, LabelId label) {
    const Moves all = model_all_moves(model, state);
    uint32_t first = 0;
    for (uint32_t end = all.count; first < end;) {
        const uint32_t middle = first + (end - first) / 2;
        if (all.at[middle].label < label)
            first = middle + 1;
        else
            end = middle;
    }
    uint32_t end = first;
    while (end < all.count && all.at[end].label == label)
        end++;
    return (Moves){all.at + first, end - first};
}

static LabelId resolve_in_any_case(const Model *model, Slice name) {
    Text folded = {0};
    utf8_add_folded(&folded, name);
    const uint32_t id = names_find(&model->folded_labels, text_slice(&folded));
    text_free(&folded);
    return id == NO_ID ? LABEL_UNKNOWN : model->label_of_folded.at[id];
}

LabelId model_resolve(const Model *model, Slice name) {
    LabelId label = names_find(&model->label_names, name);
    if (label == NO_ID || label == LABEL_TAU)
        label = resolve_in_any_case(model, name);
    if (label != LABEL_UNKNOWN && (model->label_roles[label] & LABEL_IS_IGNORED))
        return LABEL_IGNORED;
    return label;
}

bool is_tau_name(Slice name) {
    return slice_equal(name, slice_of("tau")) || slice_equal(name, slice_of("τ"));
}
