#include "collectors/files/track/plan_claims.h"

static void try_staying(Plan *plan, size_t index, Generation *generation) {
    Form *form = form_at(plan, index);
    if (plan->claims[index].role == ROLE_NONE && !generation->form && generation_is_in(generation, form)) {
        claim_form(plan, index, ROLE_STAYS, generation);
        form->holder = generation->id;
    }
}

/* Own names first, since two hard links have one inode. */
Plan plan_start(Family *family, Catalog *catalog) {
    Plan plan = {
        .family = family, .catalog = catalog, .claims = mem_zeroed(family->forms.count, sizeof(Claim))};
    const GenerationVec *generations = &family->generations;
    Names paths = {0};
    for (size_t i = 0; i < family->forms.count; i++)
        names_add(&paths, slice_of(family->forms.at[i].path));
    for (size_t i = generations->count; i-- > 0;) {
        generations->at[i]->form = NULL;
        const uint32_t index = names_find(&paths, slice_of(generations->at[i]->path));
        if (index != NO_ID && generations->at[i]->presence == PRESENCE_HERE)
            try_staying(&plan, index, generations->at[i]);
    }
    for (size_t i = generations->count; i-- > 0;)
        for (size_t index = 0; !generations->at[i]->form && index < family->forms.count; index++)
            try_staying(&plan, index, generations->at[i]);
    names_free(&paths);
    return plan;
}

void plan_free(Plan *plan) {
    free(plan->claims);
}

static bool is_lost(const Generation *generation) {
    return !generation->form &&
           (generation->presence == PRESENCE_HERE ||
            (generation->presence == PRESENCE_DETACHED && generation->handle.descriptor < 0));
}

bool plan_is_routine(const Plan *plan) {
    for (size_t i = 0; i < plan->family->generations.count; i++)
        if (is_lost(plan->family->generations.at[i]))
            return false;
    for (size_t i = 0; i < form_count(plan); i++)
        if (plan->claims[i].role == ROLE_NONE && !form_at(plan, i)->is_settled)
            return false;
    return true;
}

/* Whether each numbered file was made only after the next higher one was last written. */
static bool are_written_in_turn(const FormVec *forms) {
    for (size_t i = 1; i < forms->count; i++) {
        const FileStamp *stamp = &forms->at[i].stamp;
        if (stamp->id.birth_ns < forms->at[i - 1].stamp.modified_ns ||
            stamp->id.birth_ns > stamp->modified_ns)
            return false;
    }
    return forms->count > 1 && forms->at[0].stamp.id.birth_ns < vec_last(forms).stamp.id.birth_ns;
}

/* With no live name, x.log.1 and x.log.2 are taken for the logs of two workers, unless dates, compression or
 * their times speak of rotation. */
static bool looks_rotated(const Family *family) {
    const bool has_extension = strchr(path_base_name(family->path), '.');
    const bool is_in_turn = are_written_in_turn(&family->forms);
    for (size_t i = 0; i < family->forms.count; i++) {
        const FileName *name = &family->forms.at[i].name;
        const bool is_telling =
            name->kind == TAG_DATE || (!family->source->is_series && (name->is_packed || is_in_turn));
        if (is_live_name(name) ||
            (family->generations.count == 0 && has_extension && !name->is_infix && is_telling))
            return true;
    }
    return false;
}

void plan_complete(Plan *plan) {
    plan->rotates = plan->family->rotates || looks_rotated(plan->family);
    plan_find_lost(plan);
    plan_place_unknown(plan);
}
