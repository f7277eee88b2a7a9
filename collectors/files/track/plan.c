#include "collectors/files/track/plan.h"

#include "collectors/files/track/catalog.h"

/* A larger file is not decoded again and again while it grows beside its original. */
enum { SMALL_FILE = 1 << 20 };

/* Copies are timed by their last write, which some file systems round. */
#define COPY_SLACK_NS (2 * NS_PER_SECOND)

static Form *form_at(const Plan *plan, size_t index) {
    return &plan->family->forms.at[index];
}

static size_t form_count(const Plan *plan) {
    return plan->family->forms.count;
}

static void claim(Plan *plan, size_t index, Role role, Generation *generation) {
    Claim *claim = &plan->claims[index];
    if (claim->role == ROLE_STAYS || claim->role == ROLE_MOVES)
        claim->generation->form = NULL;
    claim->role = role;
    claim->generation = generation;
    if (role == ROLE_STAYS || role == ROLE_MOVES)
        generation->form = form_at(plan, index);
}

static void try_staying(Plan *plan, size_t index, Generation *generation) {
    Form *form = form_at(plan, index);
    if (plan->claims[index].role == ROLE_NONE && !generation->form && generation_is_in(generation, form)) {
        claim(plan, index, ROLE_STAYS, generation);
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

/* Whether the form is to be read, or has been, as a generation of its own. */
static bool is_original(const Claim *claim) {
    return claim->role == ROLE_NEW ||
           ((claim->role == ROLE_STAYS || claim->role == ROLE_MOVES) && claim->generation->copy_of == 0);
}

static bool is_taken(const Claim *claim) {
    return claim->role == ROLE_NEW || claim->role == ROLE_STAYS || claim->role == ROLE_MOVES;
}

static bool is_free(const Plan *plan, size_t index) {
    return plan->claims[index].role == ROLE_NONE && form_exists(form_at(plan, index)) &&
           !form_at(plan, index)->refusal;
}

static Generation *original_of(const Plan *plan, Generation *generation) {
    for (size_t i = 0; generation && generation->copy_of != 0 && i < plan->family->generations.count; i++)
        if (plan->family->generations.at[i]->id == generation->copy_of)
            return plan->family->generations.at[i];
    return generation;
}

/* A copy is believed only once the original has been read that far. Until then the original could still be
 * truncated unnoticed, and the copy be all there is. */
static void claim_copy(Plan *plan, size_t index, Generation *original) {
    const Sample end = original ? form_end(form_at(plan, index), &plan->inquiry) : (Sample){0};
    const bool is_read = original && original->content.end.offset >= end.offset;
    claim(plan, index, is_read ? ROLE_COPY : ROLE_UNDECIDED, original_of(plan, original));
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

/* The forms that differ from this one only in compression lie next to it. */
static size_t first_twin(const Plan *plan, size_t index) {
    while (index > 0 && file_name_compare(&form_at(plan, index - 1)->name, &form_at(plan, index)->name) == 0)
        index--;
    return index;
}

static bool is_twin(const Plan *plan, size_t twin, size_t index) {
    return twin < form_count(plan) &&
           file_name_compare(&form_at(plan, twin)->name, &form_at(plan, index)->name) == 0;
}

static bool is_being_compressed(const Plan *plan, const Form *form, const Form *twin) {
    return !plan->inquiry.is_final && form->stamp.is_fresh && is_compressed(form->compression) &&
           form->size > SMALL_FILE && twin->compression == COMPRESSION_NONE && twin->size > form->size;
}

static bool claim_copy_of_twin(Plan *plan, size_t index) {
    for (size_t twin = first_twin(plan, index); is_twin(plan, twin, index); twin++) {
        if (twin == index || !is_taken(&plan->claims[twin]))
            continue;
        if (is_being_compressed(plan, form_at(plan, index), form_at(plan, twin)))
            claim(plan, index, ROLE_POSTPONED, NULL);
        else if (form_is_start_of(form_at(plan, index), form_at(plan, twin), &plan->inquiry))
            claim_copy(plan, index, plan->claims[twin].generation);
        else
            continue;
        return true;
    }
    return false;
}

/* Of two twins the longer is read, as when the other is still being compressed or was made earlier. */
static bool take_over_from_twin(Plan *plan, size_t index) {
    for (size_t twin = first_twin(plan, index); is_twin(plan, twin, index); twin++) {
        if (twin == index || !is_original(&plan->claims[twin]) ||
            form_is_empty(form_at(plan, twin), &plan->inquiry) ||
            !form_is_start_of(form_at(plan, twin), form_at(plan, index), &plan->inquiry))
            continue;
        Generation *generation = plan->claims[twin].generation;
        claim_copy(plan, twin, generation);
        claim(plan, index, generation ? ROLE_MOVES : ROLE_NEW, generation);
        return true;
    }
    return false;
}

static bool is_rotation(const Generation *generation, const Form *form) {
    return !is_live_name(&form->name) || (form->name.is_packed && !generation->name.is_packed);
}

/* A new file under the live name is the old one only if it has replaced it at a stroke, as rsync and editors
 * do, or has come back unchanged. */
static bool may_replace(const Generation *generation, const Form *form) {
    if (generation->content.end.offset == 0)
        return false;
    if (generation->presence != PRESENCE_HERE)
        return generation->file.inode != 0 && form->stamp.modified_ns == generation->modified_ns;
    FileStamp stamp;
    return !generation_is_open(generation, &stamp) || stamp.is_deleted;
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
        claim(plan, index, ROLE_MOVES, generation);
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
    claim(plan, index, ROLE_MOVES, generation);
    return true;
}

static bool take_over_own_copy(Plan *plan, Generation *generation) {
    for (size_t i = 0; i < form_count(plan); i++) {
        const Claim *held = &plan->claims[i];
        if (held->role != ROLE_STAYS || held->generation->copy_of != generation->id)
            continue;
        const Sample end = held->generation->content.end;
        if (end.offset == generation->content.end.offset && end.hash == generation->content.end.hash &&
            end.offset > 0) {
            claim(plan, i, ROLE_MOVES, generation);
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
        const bool may_be_copy = was_truncated ? is_rotation(generation, form)
                                               : form->name.is_packed && has_own_name(generation, form);
        if (is_free(plan, i) && may_be_copy && may_go_on_in(plan, generation, form) &&
            form->stamp.modified_ns <= generation->modified_ns + COPY_SLACK_NS &&
            !form_is_empty(form, &plan->inquiry) &&
            form_falls_short_of(form, &generation->content, &plan->inquiry)) {
            claim_copy(plan, i, generation);
            return;
        }
    }
}

/* `open` is the stamp of its plain file, where that is still open. */
static bool find_among(Plan *plan, Generation *generation, const FileStamp *open, bool only_own_name) {
    for (size_t i = 0; i < form_count(plan) && !inquiry_has_halted(&plan->inquiry); i++) {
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
    const bool is_open = generation_is_open(generation, &stamp);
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

static void find_all_lost(Plan *plan) {
    const GenerationVec *generations = &plan->family->generations;
    enum { KNOWN, COPIES, GONE };
    for (int round = KNOWN; round <= GONE; round++)
        for (size_t i = 0; i < generations->count; i++) {
            Generation *generation = generations->at[i];
            const int its_round = generation->presence == PRESENCE_GONE ? GONE
                                  : generation->copy_of                 ? COPIES
                                                                        : KNOWN;
            if (its_round == round && !generation->form)
                find_lost(plan, generation);
        }
}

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
static bool relate_to_live(Plan *plan, size_t index) {
    Form *form = form_at(plan, index);
    const size_t last = form_count(plan) - 1;
    for (size_t i = first_twin(plan, last); i <= last && is_live_name(&form_at(plan, last)->name); i++) {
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
        if (plan->claims[i].role == ROLE_STAYS && generation->content.end.offset > 0 &&
            has_all_that_was_seen(plan, generation, form)) {
            claim(plan, i, ROLE_NEW, NULL);
            claim(plan, index, ROLE_MOVES, generation);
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
            claim(plan, index, ROLE_UNDECIDED, NULL);
            return true;
        }
    Generation *generation = catalog_find_link(plan->catalog, form);
    if (!generation)
        return false;
    claim(plan, index, ROLE_COPY, generation);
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
                                   ? i >= first_twin(plan, oldest_known)
                                   : form->stamp.modified_ns > plan->family->horizon_ns;
        plan->claims[i].is_wanted =
            form->is_matched || (is_followed && !is_live_name(&form->name) && is_recent);
    }
}

static void place_unknown(Plan *plan, size_t index) {
    const Form *form = form_at(plan, index);
    if (!is_free(plan, index) || !plan->claims[index].is_wanted || claim_link(plan, index) ||
        claim_copy_of_twin(plan, index) || take_over_from_twin(plan, index))
        return;
    const bool is_rotated = plan->rotates && !is_live_name(&form->name);
    if (!is_rotated || (form->size > 0 && !relate_to_live(plan, index)))
        claim(plan, index, ROLE_NEW, NULL);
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
    find_all_lost(plan);
    find_wanted(plan);
    /* The live name comes first, for the others to be compared with; and plain before compressed. */
    const size_t count = form_count(plan);
    for (size_t i = count; i-- > 0 && is_live_name(&form_at(plan, i)->name);)
        place_unknown(plan, i);
    for (size_t first = 0, end = 0; first < count; first = end) {
        while (is_twin(plan, end, first))
            end++;
        for (size_t i = end; i-- > first;)
            place_unknown(plan, i);
    }
}
