/* Finds the generations that are no longer in their own files. */
#include "collectors/files/track/plan_claims.h"

/* Copies are timed by their last write, which some file systems round. */
#define COPY_SLACK_NS (2 * NS_PER_SECOND)

static bool is_rotation(const Generation *generation, const Form *form) {
    return !is_live_name(&form->name) || (form->name.is_packed && !generation->name.is_packed);
}

/* A new file under the live name is the old one only if it has replaced it at a stroke, as rsync and editors
 * do, or has come back unchanged. One that was made after the deletion has not. */
static bool may_replace(const Generation *generation, const Form *form) {
    if (generation->content.end.offset == 0)
        return false;
    if (generation->presence != PRESENCE_HERE)
        return generation->file.inode != 0 && form->stamp.modified_ns == generation->modified_ns;
    FileStamp stamp;
    return !generation_is_open(generation, &stamp) ||
           (stamp.is_deleted && form->stamp.id.birth_ns <= stamp.changed_ns);
}

static bool has_own_name(const Generation *generation, const Form *form) {
    return slice_equal(path_unpacked(generation->path), path_unpacked(form->path));
}

static bool may_go_on_in(const Plan *plan, const Generation *generation, const Form *form) {
    if (!form->is_matched && form->stamp.modified_ns < plan->family->horizon_ns)
        return false;
    if (plan->family->rotates && !file_name_may_become(&generation->name, &form->name))
        return false;
    /* Numbered logs of their own may be alike, but then they do not take one another's place. */
    if (!plan->rotates && !has_own_name(generation, form) &&
        form->stamp.modified_ns > generation->modified_ns + COPY_SLACK_NS)
        return false;
    return is_rotation(generation, form) || may_replace(generation, form);
}

/* Where the lost file is still open, it may have more than its copy, and can be compared with it in full. */
static bool find_open(Plan *plan, Generation *generation, size_t index, const FileStamp *stamp) {
    Form *form = form_at(plan, index);
    Form open = {
        .compression = COMPRESSION_NONE, .size = stamp->size, .descriptor = generation->handle.descriptor};
    if (is_rotation(generation, form) && form_is_start_of(form, &open, &plan->inquiry))
        claim_copy(plan, index, generation);
    else if (open.size > 0 && form_is_start_of(&open, form, &plan->inquiry))
        claim_form(plan, index, ROLE_MOVES, generation);
    return plan->claims[index].role != ROLE_NONE;
}

/* What was seen but not read may be missing from a copy, but cannot differ. */
static bool has_what_was_seen(Plan *plan, const Generation *generation, Form *form) {
    const Sample end = generation_disk_end(generation);
    const bool has_begun = generation->content.end.offset > 0;
    if (is_compressed(generation->compression))
        return has_begun || form_has_on_disk(form, &end, 1);
    return generation->copy_of != 0 || form_fits(form, end, has_begun, &plan->inquiry);
}

static bool find_closed(Plan *plan, Generation *generation, size_t index) {
    Form *form = form_at(plan, index);
    if (!form_continues(form, &generation->content, &plan->inquiry) ||
        !has_what_was_seen(plan, generation, form) ||
        (generation->copy_of != 0 && form_end(form, &plan->inquiry).offset != generation->content.end.offset))
        return false;
    claim_form(plan, index, ROLE_MOVES, generation);
    return true;
}

static bool take_over_own_copy(Plan *plan, Generation *generation) {
    for (size_t i = 0; i < form_count(plan); i++) {
        const Claim *held = &plan->claims[i];
        if (!is_taken(held) || !held->generation || held->generation->copy_of != generation->id)
            continue;
        const Sample end = held->generation->content.end;
        if (end.offset == generation->content.end.offset && end.hash == generation->content.end.hash &&
            end.offset > 0) {
            claim_form(plan, i, ROLE_MOVES, generation);
            plan->claims[i].end = end;
            return true;
        }
    }
    return false;
}

/* Only a live file is written to; another one's inode has merely been reused. */
bool plan_finds_truncated(const Plan *plan, const Generation *generation) {
    for (size_t i = 0; i < form_count(plan) && is_live_name(&generation->name); i++)
        if (generation->file.inode != 0 && file_id_equal(form_at(plan, i)->stamp.id, generation->file))
            return true;
    return false;
}

/* Lines that were written after the file was copied or compressed have been read, but are in no file. */
static void find_short_copy(Plan *plan, Generation *generation) {
    const bool was_truncated = plan_finds_truncated(plan, generation);
    for (size_t i = 0; i < form_count(plan); i++) {
        Form *form = form_at(plan, i);
        const int64_t lateness_ns = form->stamp.modified_ns - generation->modified_ns;
        const bool may_be_copy = was_truncated ? is_rotation(generation, form) && lateness_ns <= COPY_SLACK_NS
                                               : form->name.is_packed && !generation->name.is_packed &&
                                                     has_own_name(generation, form) && lateness_ns <= 0;
        if (is_free(plan, i) && may_be_copy && may_go_on_in(plan, generation, form) &&
            !form_is_empty(form, &plan->inquiry) &&
            form_falls_short_of(form, &generation->content, &plan->inquiry)) {
            claim_copy(plan, i, generation);
            return;
        }
    }
}

/* `open` is the stamp of its plain file, where that is still open. */
static bool find_among(Plan *plan, Generation *generation, const FileStamp *open, bool only_own_name) {
    for (size_t place = 0; place < form_count(plan) && !inquiry_has_halted(&plan->inquiry); place++) {
        const size_t i = plan_preferred(plan, place);
        Form *form = form_at(plan, i);
        if (!is_free(plan, i) || (only_own_name && !has_own_name(generation, form)) ||
            !may_go_on_in(plan, generation, form) || claim_copy_of_twin(plan, i) ||
            form_is_empty(form, &plan->inquiry))
            continue;
        if (open ? find_open(plan, generation, i, open) : find_closed(plan, generation, i))
            return true;
    }
    return false;
}

/* The oldest name that fits goes to the oldest generation, which keeps identical ones apart. */
static void find_lost(Plan *plan, Generation *generation) {
    FileStamp stamp;
    const bool is_open = !plan_finds_truncated(plan, generation) && generation_is_open(generation, &stamp);
    const FileStamp *open = is_open && generation_compression(generation) == COMPRESSION_NONE ? &stamp : NULL;
    if (!open && take_over_own_copy(plan, generation))
        return;
    const bool has_unread = generation->presence != PRESENCE_GONE && generation->copy_of == 0 &&
                            (open ? open->size : generation->size) > 0;
    if ((generation->content.end.offset == 0 && !has_unread) ||
        (generation->presence != PRESENCE_HERE && plan_has_copy_of(plan, generation)))
        return;
    if ((!plan->rotates && find_among(plan, generation, open, true)) ||
        find_among(plan, generation, open, false))
        return;
    if (!open && has_unread && !plan_has_copy_of(plan, generation))
        find_short_copy(plan, generation);
}

void plan_find_lost(Plan *plan) {
    const GenerationVec *generations = &plan->family->generations;
    /* Copies come first, since they must fit exactly. */
    enum { COPIES, KNOWN, GONE };
    for (int round = COPIES; round <= GONE; round++)
        for (size_t i = 0; i < generations->count; i++) {
            Generation *generation = generations->at[i];
            const int its_round = generation->presence == PRESENCE_GONE ? GONE
                                  : generation->copy_of                 ? COPIES
                                                                        : KNOWN;
            if (its_round == round && !generation->form)
                find_lost(plan, generation);
        }
}
