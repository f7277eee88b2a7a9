/* What the steps of making a plan share. */
#pragma once

#include "collectors/files/track/plan.h"

static inline Form *form_at(const Plan *plan, size_t index) {
    return &plan->family->forms.at[index];
}

static inline size_t form_count(const Plan *plan) {
    return plan->family->forms.count;
}

/* Whether the form is to be read, or has been, as a generation of its own. */
static inline bool is_original(const Claim *claim) {
    return claim->role == ROLE_NEW ||
           ((claim->role == ROLE_STAYS || claim->role == ROLE_MOVES) && claim->generation->copy_of == 0);
}

static inline bool is_taken(const Claim *claim) {
    return claim->role == ROLE_NEW || claim->role == ROLE_STAYS || claim->role == ROLE_MOVES;
}

static inline bool is_free(const Plan *plan, size_t index) {
    return plan->claims[index].role == ROLE_NONE && form_exists(form_at(plan, index)) &&
           !form_at(plan, index)->refusal;
}

void claim_form(Plan *plan, size_t index, Role role, Generation *generation);
/* A copy is believed only once the original has been read that far. Until then the original could still be
 * truncated unnoticed, and the copy be all there is. */
void claim_copy(Plan *plan, size_t index, Generation *original);
/* The forms that differ from this one only in compression lie next to it. */
size_t plan_first_twin(const Plan *plan, size_t index);
/* The form at a place in the order of age, but with a plain twin before the compressed, which may be partial.
 */
size_t plan_preferred(const Plan *plan, size_t place);
bool claim_copy_of_twin(Plan *plan, size_t index);
/* Of two twins the longer is read, as when the other is still being compressed or was made earlier. */
bool claim_from_shorter_twin(Plan *plan, size_t index);
void plan_find_lost(Plan *plan);
/* Gives roles to the forms that no known generation is in. */
void plan_place_unknown(Plan *plan);
