/* Tells new generations from copies, among the files that no known generation is in. */
#include "collectors/files/track/catalog.h"
#include "collectors/files/track/plan_claims.h"

/* Whether it was written after the live file was made, and no earlier than a live file of its size. */
static bool is_timed_like_copy(Plan *plan, Form *form, Form *live) {
    const int64_t birth_ns = live->stamp.id.birth_ns;
    if (birth_ns > form->stamp.modified_ns && birth_ns <= live->stamp.modified_ns)
        return false;
    return live->stamp.modified_ns <= form->stamp.modified_ns ||
           !form_is_start_of(live, form, &plan->inquiry);
}

static bool has_all_that_was_seen(Plan *plan, const Generation *generation, Form *form) {
    const Sample end = generation_disk_end(generation);
    return form_continues(form, &generation->content, &plan->inquiry) &&
           (is_compressed(generation->compression) ? form_has_on_disk(form, &end, 1)
                                                   : form_fits(form, end, false, &plan->inquiry));
}

/* copytruncate has copied the live file and is yet to truncate it; or it has, and the new content starts like
 * the old. */
static bool relate_to_live(Plan *plan, size_t index, bool may_have_regrown) {
    Form *form = form_at(plan, index);
    const size_t last = form_count(plan) - 1;
    for (size_t i = plan_first_twin(plan, last); i <= last && is_live_name(&form_at(plan, last)->name); i++) {
        Generation *generation = plan->claims[i].generation;
        if (!is_original(&plan->claims[i]))
            continue;
        /* A copy of a compressed file may not have come as far as any content yet. */
        if (form_is_empty(form, &plan->inquiry))
            return form_has_on_disk(form_at(plan, i), (Sample[]){form_disk_end(form)}, 1);
        if (form_is_start_of(form, form_at(plan, i), &plan->inquiry) &&
            is_timed_like_copy(plan, form, form_at(plan, i))) {
            claim_copy(plan, index, generation);
            return true;
        }
        if (may_have_regrown && plan->claims[i].role == ROLE_STAYS && generation->content.end.offset > 0 &&
            has_all_that_was_seen(plan, generation, form)) {
            claim_form(plan, i, ROLE_NEW, NULL);
            claim_form(plan, index, ROLE_MOVES, generation);
            return true;
        }
    }
    return false;
}

static bool claim_link(Plan *plan, size_t index) {
    Form *form = form_at(plan, index);
    for (size_t i = 0; i < form_count(plan); i++)
        if (plan->claims[i].role == ROLE_NEW && file_id_equal(form_at(plan, i)->stamp.id, form->stamp.id) &&
            form_at(plan, i)->stamp.device == form->stamp.device) {
            claim_form(plan, index, ROLE_UNDECIDED, NULL);
            return true;
        }
    Generation *generation = catalog_find_link(plan->catalog, form);
    if (!generation)
        return false;
    claim_form(plan, index, ROLE_COPY, generation);
    if (form->compression == COMPRESSION_NONE)
        plan->claims[index].end = form_end(form, &plan->inquiry);
    return true;
}

static bool was_followed_live(const Family *family) {
    for (size_t i = 0; i < family->generations.count; i++)
        if (family->generations.at[i]->was_live)
            return true;
    return false;
}

/* A form that no source matches is read if its content passed through the live name during the campaign. */
static void find_wanted(Plan *plan) {
    const bool is_followed = was_followed_live(plan->family);
    size_t oldest_known = form_count(plan);
    for (size_t i = form_count(plan); i-- > 0;)
        if (plan->claims[i].generation && !is_live_name(&form_at(plan, i)->name))
            oldest_known = i;
    for (size_t i = 0; i < form_count(plan); i++) {
        const Form *form = form_at(plan, i);
        const bool is_recent = oldest_known < form_count(plan)
                                   ? i >= plan_first_twin(plan, oldest_known)
                                   : form->stamp.modified_ns > plan->family->horizon_ns;
        plan->claims[i].is_wanted =
            form->is_matched || (is_followed && !is_live_name(&form->name) && is_recent);
    }
}

/* Renaming leaves a file that was made and last written before the live one was made. */
static bool was_written_beside(const Form *form, const Form *live) {
    const int64_t birth_ns = live->stamp.id.birth_ns;
    if (birth_ns == 0 || birth_ns > live->stamp.modified_ns ||
        (form->name.is_packed && !live->name.is_packed))
        return false;
    return form->stamp.modified_ns > birth_ns ||
           (form->stamp.modified_ns == birth_ns && form->stamp.id.birth_ns == birth_ns);
}

/* copytruncate's copies are younger than the live file too, but were made in turn, the highest number first.
 */
static bool are_copied_in_turn(const Plan *plan) {
    const Form *previous = NULL;
    size_t turns = 0;
    for (size_t i = 0; i < form_count(plan); i++) {
        const Form *form = form_at(plan, i);
        if (form->name.kind != TAG_NUMBER || !form->name.is_infix || form->name.is_packed)
            continue;
        if (previous && form->stamp.id.birth_ns < previous->stamp.modified_ns)
            return false;
        turns += previous && form->stamp.id.birth_ns > previous->stamp.modified_ns;
        previous = form;
    }
    return turns > 0 && previous->stamp.modified_ns <= form_at(plan, form_count(plan) - 1)->stamp.modified_ns;
}

/* Names like x.1.log and x-20260101.log are given to workers and runs as often as to rotated files. False
 * where the file is to be placed like any rotated one. */
static bool place_lookalike(Plan *plan, size_t index) {
    const Form *form = form_at(plan, index);
    const Form *live = form_at(plan, form_count(plan) - 1);
    const Claim *of_live = &plan->claims[form_count(plan) - 1];
    if (!form->name.is_infix || plan->family->source->is_series || !is_live_name(&live->name))
        return false;
    const bool is_first_sight = !plan->family->rotates;
    const bool has_not_rotated = of_live->role == ROLE_STAYS && of_live->generation->content.end.offset > 0;
    if (is_first_sight && are_copied_in_turn(plan))
        return false;
    const bool is_apart = (is_first_sight || has_not_rotated) && was_written_beside(form, live);
    if (!is_first_sight && !is_apart)
        return false;
    if (!is_first_sight && (form->size == 0 || relate_to_live(plan, index, false)))
        return true;
    plan->claims[index].is_apart = is_apart;
    plan->claims[index].is_wanted = form->is_matched;
    if (form->is_matched)
        claim_form(plan, index, ROLE_NEW, NULL);
    return true;
}

static void place_unknown(Plan *plan, size_t index) {
    const Form *form = form_at(plan, index);
    if (!is_free(plan, index) || !plan->claims[index].is_wanted || claim_link(plan, index) ||
        claim_copy_of_twin(plan, index) || claim_from_shorter_twin(plan, index) ||
        place_lookalike(plan, index))
        return;
    const bool is_rotated = plan->rotates && !is_live_name(&form->name);
    if (!is_rotated || (form->size > 0 && !relate_to_live(plan, index, true)))
        claim_form(plan, index, ROLE_NEW, NULL);
}

void plan_place_unknown(Plan *plan) {
    find_wanted(plan);
    /* The live name comes first, for the others to be compared with. */
    for (size_t i = form_count(plan); i-- > 0 && is_live_name(&form_at(plan, i)->name);)
        place_unknown(plan, i);
    for (size_t place = 0; place < form_count(plan); place++)
        place_unknown(plan, plan_preferred(plan, place));
}
