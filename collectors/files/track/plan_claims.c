#include "collectors/files/track/plan_claims.h"

/* A larger file is not decoded again and again while it grows beside its original. */
enum { SMALL_FILE = 1 << 20 };

void claim_form(Plan *plan, size_t index, Role role, Generation *generation) {
    Claim *claim = &plan->claims[index];
    if (claim->generation && is_taken(claim))
        claim->generation->form = NULL;
    claim->role = role;
    claim->generation = generation;
    if (generation && is_taken(claim))
        generation->form = form_at(plan, index);
}

static Generation *original_of(const Plan *plan, Generation *generation) {
    for (size_t i = 0; generation && generation->copy_of != 0 && i < plan->family->generations.count; i++)
        if (plan->family->generations.at[i]->id == generation->copy_of)
            return plan->family->generations.at[i];
    return generation;
}

void claim_copy(Plan *plan, size_t index, Generation *original) {
    const Sample end = original ? form_end(form_at(plan, index), &plan->inquiry) : (Sample){0};
    const bool is_read = original && original->content.end.offset >= end.offset;
    claim_form(plan, index, is_read ? ROLE_COPY : ROLE_UNDECIDED, original_of(plan, original));
    plan->claims[index].end = end;
}

bool plan_has_copy_of(const Plan *plan, const Generation *generation) {
    for (size_t i = 0; i < form_count(plan); i++) {
        const Claim *claim = &plan->claims[i];
        if (claim->generation && (is_taken(claim) ? claim->generation->copy_of == generation->id
                                                  : claim->generation == generation))
            return true;
    }
    return false;
}

size_t plan_first_twin(const Plan *plan, size_t index) {
    while (index > 0 && file_name_compare(&form_at(plan, index - 1)->name, &form_at(plan, index)->name) == 0)
        index--;
    return index;
}

static bool is_twin(const Plan *plan, size_t twin, size_t index) {
    return twin < form_count(plan) &&
           file_name_compare(&form_at(plan, twin)->name, &form_at(plan, index)->name) == 0;
}

size_t plan_preferred(const Plan *plan, size_t place) {
    size_t last = place;
    while (is_twin(plan, last + 1, place))
        last++;
    return plan_first_twin(plan, place) + last - place;
}

static bool is_being_compressed(const Plan *plan, const Form *form, const Form *twin) {
    return !plan->inquiry.is_final && form->stamp.is_fresh && is_compressed(form->compression) &&
           form->size > SMALL_FILE && twin->compression == COMPRESSION_NONE && twin->size > form->size;
}

bool claim_copy_of_twin(Plan *plan, size_t index) {
    for (size_t twin = plan_first_twin(plan, index); is_twin(plan, twin, index); twin++) {
        if (twin == index || !is_taken(&plan->claims[twin]))
            continue;
        if (is_being_compressed(plan, form_at(plan, index), form_at(plan, twin)))
            claim_form(plan, index, ROLE_POSTPONED, NULL);
        else if (form_is_start_of(form_at(plan, index), form_at(plan, twin), &plan->inquiry))
            claim_copy(plan, index, plan->claims[twin].generation);
        else
            continue;
        return true;
    }
    return false;
}

bool claim_from_shorter_twin(Plan *plan, size_t index) {
    for (size_t twin = plan_first_twin(plan, index); is_twin(plan, twin, index); twin++) {
        if (twin == index || !is_original(&plan->claims[twin]) ||
            form_is_empty(form_at(plan, twin), &plan->inquiry) ||
            !form_is_start_of(form_at(plan, twin), form_at(plan, index), &plan->inquiry))
            continue;
        Generation *generation = plan->claims[twin].generation;
        claim_copy(plan, twin, generation);
        claim_form(plan, index, generation ? ROLE_MOVES : ROLE_NEW, generation);
        return true;
    }
    return false;
}
