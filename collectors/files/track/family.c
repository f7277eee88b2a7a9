#include "collectors/files/track/family.h"

#include "collectors/files/track/plan.h"
#include "core/base/hash.h"

Family *family_new(const char *path) {
    Family *family = mem_zeroed(1, sizeof *family);
    family->path = string_copy(path);
    return family;
}

static void forms_free(FormVec *forms) {
    for (size_t i = 0; i < forms->count; i++)
        form_free(&forms->at[i]);
    vec_free(forms);
}

void family_free(Family *family, HandlePool *pool) {
    for (size_t i = 0; i < family->generations.count; i++) {
        if (family->generations.at[i]->log)
            log_remove(family->generations.at[i]->log, family->generations.at[i]);
        generation_free(family->generations.at[i], pool);
    }
    vec_free(&family->generations);
    forms_free(&family->forms);
    forms_free(&family->listing);
    free(family->path);
    free(family->shown_folder);
    free(family);
}

void family_add(Family *family, Generation *generation) {
    generation->family = family;
    vec_push(&family->generations, generation);
}

void family_remove(Family *family, Generation *generation) {
    GenerationVec *all = &family->generations;
    size_t kept = 0;
    for (size_t i = 0; i < all->count; i++)
        if (all->at[i] != generation)
            all->at[kept++] = all->at[i];
    all->count = kept;
}

void family_list(Family *family, const char *path, bool is_matched) {
    /* Most families have one form, so room for more is not set aside. */
    if (!family->listing.at)
        family->listing = (FormVec){mem_alloc(1, sizeof(Form)), 0, 1};
    else if (!is_matched && strcmp(family->listing.at[0].path, path) == 0)
        return;
    vec_push(&family->listing, form_make(path));
    vec_last(&family->listing).is_matched = is_matched;
}

static int compare_forms(const void *a, const void *b) {
    const Form *left = a;
    const Form *right = b;
    const int order = file_name_compare(&left->name, &right->name);
    if (order != 0)
        return order;
    if (left->name.is_packed != right->name.is_packed)
        return left->name.is_packed ? -1 : 1;
    return strcmp(left->path, right->path);
}

static void sort_without_repeats(FormVec *forms) {
    vec_sort(forms, compare_forms);
    size_t kept = 0;
    for (size_t i = 0; i < forms->count; i++) {
        if (kept > 0 && strcmp(forms->at[kept - 1].path, forms->at[i].path) == 0) {
            forms->at[kept - 1].is_matched |= forms->at[i].is_matched;
            form_free(&forms->at[i]);
        } else {
            forms->at[kept++] = forms->at[i];
        }
    }
    forms->count = kept;
}

static bool are_same_names(const FormVec *a, const FormVec *b) {
    for (size_t i = 0; i < a->count && a->count == b->count; i++)
        if (strcmp(a->at[i].path, b->at[i].path) != 0 || a->at[i].is_matched != b->at[i].is_matched)
            return false;
    return a->count == b->count;
}

void family_end_listing(Family *family, bool has_failed) {
    sort_without_repeats(&family->listing);
    const bool is_usable = !has_failed || (!family->is_listed && family->listing.count > 0);
    if (is_usable && (!family->is_listed || !are_same_names(&family->forms, &family->listing))) {
        SWAP(family->forms, family->listing);
        family->is_listed = true;
        family->has_looked = false;
        family->phase = REVIEW_DUE;
    } else if (family->phase == REVIEW_WANTS_LISTING) {
        family->phase = REVIEW_RELISTED;
    }
    forms_free(&family->listing);
    family->needs_look = true;
}

void family_reconsider(Family *family, bool is_awaited) {
    family->needs_plan = true;
    family->needs_look = true;
    family->owes_mark |= is_awaited;
    for (size_t i = 0; i < family->forms.count; i++)
        family->forms.at[i].holder = 0;
}

static bool has_let_go_of_detached(Family *family, Turn *turn) {
    bool has_let_go = false;
    for (size_t i = 0; i < family->generations.count; i++) {
        Generation *generation = family->generations.at[i];
        if (generation->handle.descriptor < 0)
            continue;
        const Presence before = generation->presence;
        generation_tend(generation, turn);
        has_let_go |= generation->presence != before;
    }
    return has_let_go;
}

void family_look(Family *family, Turn *turn) {
    if (!family->is_listed)
        family->needs_look = family->needs_plan = family->owes_mark = false;
    if (!family->needs_look || family->phase == REVIEW_COMPARING)
        return;
    family->needs_look = false;
    family->has_looked = true;
    family->looked_for_mark = family->owes_mark;
    bool has_changed = false;
    /* Newest first: whatever a writer has put into one file, it had finished with those before. */
    for (size_t i = family->forms.count; i-- > 0;)
        has_changed |= form_look(&family->forms.at[i], turn->is_final);
    /* A plan that is due may need a detached file, to know its copy. */
    family->needs_plan = family->needs_plan || has_let_go_of_detached(family, turn) || family->needs_retry;
    family->needs_retry = false;
    if (family->phase == REVIEW_DONE && (has_changed || family->needs_plan || family->owes_mark))
        family->phase = REVIEW_DUE;
}

bool family_may_have_grown(const Family *family) {
    if (family->phase != REVIEW_DUE || family->forms.count == 0)
        return family->phase == REVIEW_RELISTED;
    const Form *live = &vec_last(&family->forms);
    for (size_t i = family->generations.count; i-- > 0;)
        if (file_id_equal(family->generations.at[i]->file, live->stamp.id))
            return live->size > family->generations.at[i]->size;
    return false;
}

static uint64_t signature_of(const Plan *plan) {
    uint64_t signature = 0;
    for (size_t i = 0; i < plan->family->forms.count; i++) {
        const FileId id = plan->family->forms.at[i].stamp.id;
        const Generation *generation = plan->claims[i].generation;
        signature = hash_combine(hash_combine(signature, id.inode), (uint64_t)id.birth_ns);
        signature = hash_combine(signature, generation && generation->copy_of == 0 ? generation->id : 0);
    }
    return signature;
}

static void start_over(Family *family, ReviewPhase phase) {
    family->phase = phase;
    family->needs_look = true;
    for (size_t i = 0; i < family->forms.count; i++) {
        form_forget(&family->forms.at[i]);
        family->forms.at[i].holder = 0;
    }
}

static bool still_holds(const Plan *plan) {
    for (size_t i = 0; i < plan->family->forms.count; i++) {
        Form *form = &plan->family->forms.at[i];
        form->holder = 0;
        if (!form_is_intact(form) ||
            (plan->claims[i].role == ROLE_STAYS && !generation_is_in(plan->claims[i].generation, form)))
            return false;
    }
    return true;
}

static void conclude(Plan *plan, bool is_full, Turn *turn) {
    Family *family = plan->family;
    bool is_awaited = family->looked_for_mark;
    for (size_t i = 0; is_full && i < family->generations.count; i++)
        is_awaited |= family->generations.at[i]->is_awaited;
    plan_carry_out(plan, is_full, turn);
    for (size_t i = 0; is_awaited && i < family->generations.count; i++) {
        Generation *generation = family->generations.at[i];
        generation->is_awaited = generation_has_work(generation);
        generation->awaited_size = generation->size;
    }
    family->owes_mark &= !family->looked_for_mark;
    family->looked_for_mark = false;
    family->needs_plan = false;
    family->phase = REVIEW_DONE;
}

/* A lone new file has nothing to be mistaken for. */
static bool is_first_file(const Family *family) {
    return family->generations.count == 0 && family->forms.count == 1;
}

static void review_in_full(Plan *plan, Turn *turn) {
    Family *family = plan->family;
    if (family->phase != REVIEW_COMPARING && !is_first_file(family)) {
        const uint64_t signature = signature_of(plan);
        if (family->phase != REVIEW_RELISTED || signature != family->signature) {
            family->signature = signature;
            start_over(family, REVIEW_WANTS_LISTING);
            return;
        }
    }
    family->phase = REVIEW_COMPARING;
    plan->inquiry = (Inquiry){.budget = turn->budget, .is_final = turn->is_final};
    plan_complete(plan);
    turn->budget = plan->inquiry.budget;
    if (plan->inquiry.is_spent && !plan->inquiry.is_stale)
        return;
    if (plan->inquiry.is_stale || (!is_first_file(family) && !still_holds(plan)))
        start_over(family, REVIEW_WANTS_LISTING);
    else
        conclude(plan, true, turn);
}

void family_review(Family *family, Catalog *catalog, Turn *turn) {
    if (family->phase == REVIEW_DONE || !family->has_looked)
        return;
    Plan plan = plan_start(family, catalog);
    if (family->phase != REVIEW_COMPARING && !family->needs_plan && plan_is_routine(&plan))
        conclude(&plan, false, turn);
    else
        review_in_full(&plan, turn);
    plan_free(&plan);
}
