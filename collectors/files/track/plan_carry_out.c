/* Changes a family's generations as a plan says. */
#include "collectors/files/track/catalog.h"
#include "collectors/files/track/plan.h"

/* Enough to know a file again that was away for a while. */
enum { KEPT_GONE = 4 };

static void set_horizon(Family *family) {
    for (size_t i = 0; i < family->forms.count; i++) {
        const Form *form = &family->forms.at[i];
        if (!form->is_matched && !is_live_name(&form->name))
            family->horizon_ns = MAX_OF(family->horizon_ns, form->stamp.modified_ns);
    }
}

static void skip_to_end(Generation *generation, const Form *form) {
    generation->disk = form_disk_end(form);
    generation->is_at_end = true;
}

static void move(Plan *plan, Form *form, const Claim *claim, Turn *turn) {
    Generation *generation = claim->generation;
    if (strcmp(generation->path, form->path) == 0 && !file_id_equal(generation->file, form->stamp.id))
        log_note_hint(
            generation->log,
            "%s was replaced by a file that starts with all that had been read, and is read on from "
            "there; give each run's log a name of its own",
            path_base_name(form->path));
    const bool is_read = generation->is_at_end && generation->ending == ENDING_CLOSED &&
                         generation->expected_size <= claim->end.offset;
    generation_move(generation, form, turn);
    if (generation->copy_of != 0 || (claim->end.offset > 0 && is_read))
        skip_to_end(generation, form);
    catalog_index_file(plan->catalog, generation);
}

static Generation *add_generation(Plan *plan, Form *form, Log *log, uint64_t copy_of, Turn *turn) {
    Generation *generation = generation_new(plan->catalog->next_id++, form->path);
    generation->copy_of = copy_of;
    generation->was_live = copy_of == 0 && (is_live_name(&form->name) || !form->is_matched);
    generation->file = form->stamp.id;
    generation->is_at_end = true;
    generation->grown_ms = turn->now_ms;
    family_add(plan->family, generation);
    log_add(log, generation);
    generation_stay(generation, form, turn);
    generation->form = form;
    form->holder = generation->id;
    if (copy_of == 0)
        catalog_index_file(plan->catalog, generation);
    return generation;
}

static void add_original(Plan *plan, Form *form, const Claim *claim, Turn *turn) {
    Log *log = claim->is_apart ? catalog_log_apart(plan->catalog, plan->family, form)
                               : catalog_log_for(plan->catalog, plan->family, form);
    const bool is_guess = form->name.is_infix && !claim->is_apart && plan->rotates && form->is_matched &&
                          plan->family->generations.count == 0 && !plan->family->source->is_series;
    if (is_guess)
        log_note_hint(log, "%s is read as an earlier part of this log; if it is another log, rename it",
                      path_base_name(form->path));
    else if (plan->family->generations.count == 0 && plan->family->horizon_ns > 0 && plan->rotates &&
             !turn->is_final)
        log_note_hint(log,
                      "its earlier rotated files do not count; to read them, end the source's path with *");
    add_generation(plan, form, log, 0, turn);
}

static void add_copy(Plan *plan, Form *form, const Claim *claim, Turn *turn) {
    const Generation *original = claim->generation;
    Generation *copy =
        add_generation(plan, form, original->log, original->copy_of ? original->copy_of : original->id, turn);
    copy->content.end = claim->end;
    skip_to_end(copy, form);
}

static bool has_whole_copy(const Plan *plan, const Generation *generation) {
    for (size_t i = 0; i < plan->family->generations.count; i++) {
        const Generation *copy = plan->family->generations.at[i];
        if (copy->copy_of == generation->id && copy->content.end.offset == generation->content.end.offset)
            return true;
    }
    return false;
}

static bool has_new_form(const Plan *plan, bool is_live) {
    for (size_t i = 0; i < plan->family->forms.count; i++)
        if (plan->claims[i].role == ROLE_NEW && is_live_name(&plan->family->forms.at[i].name) == is_live)
            return true;
    return false;
}

/* Of a live file that went unseen. It may have been deleted when it was done with, unless rotated files or
 * unfinished tests say otherwise. */
static void note_disappearance(const Plan *plan, const Generation *generation) {
    Log *log = generation->log;
    const char *name = path_base_name(generation->path);
    const bool is_replaced = has_new_form(plan, true);
    if (has_new_form(plan, false) || (is_replaced && log_parser_has_running_test(log->parser)))
        log_note_problem(
            log,
            "%s: rotated out of reach while it was not being watched, so lines may be lost; keep "
            "more rotated files, in the same folder",
            name);
    else if (is_replaced)
        log_note_hint(
            log,
            "%s was replaced while it was not being watched; any lines that the old file had gained "
            "by then do not count",
            name);
}

static bool has_unopened_form(const Family *family) {
    for (size_t i = 0; i < family->forms.count; i++)
        if (family->forms.at[i].error_number != 0)
            return true;
    return false;
}

static void lose(Plan *plan, Generation *generation, Turn *turn) {
    Log *log = generation->log;
    const bool was_being_written = generation->presence == PRESENCE_HERE && is_live_name(&generation->name);
    const uint64_t problem_count = log->problem_count;
    generation->was_copied |= plan_has_copy_of(plan, generation);
    const bool was_truncated = plan_finds_truncated(plan, generation);
    generation_lose(generation, was_truncated, turn);
    if (was_truncated && generation->was_copied && !has_whole_copy(plan, generation))
        log_note_hint(log,
                      "%s was written to between being copied and being truncated, when lines can vanish "
                      "unseen; rotate it by renaming",
                      path_base_name(generation->path));
    if (was_being_written && generation->presence == PRESENCE_GONE && !generation->was_copied &&
        generation->size > 0 && log->problem_count == problem_count)
        note_disappearance(plan, generation);
}

/* A file that cannot be opened may be where they are. */
static void lose_unplaced(Plan *plan, Turn *turn) {
    Family *family = plan->family;
    const bool is_unsure = has_unopened_form(family);
    for (size_t i = 0; i < family->generations.count; i++) {
        Generation *generation = family->generations.at[i];
        if (generation->form || generation->copy_of != 0)
            continue;
        if (is_unsure && generation->handle.descriptor < 0)
            generation->is_ready = false;
        else
            lose(plan, generation, turn);
    }
}

static void forget_the_gone(Plan *plan) {
    GenerationVec *generations = &plan->family->generations;
    vec_sort(generations, generation_compare);
    size_t gone = 0;
    for (size_t i = generations->count; i-- > 0;) {
        Generation *generation = generations->at[i];
        const bool is_old = generation->presence == PRESENCE_GONE && ++gone > KEPT_GONE &&
                            !line_splitter_is_mid_line(&generation->lines);
        if (is_old || (generation->copy_of != 0 && !generation->form))
            catalog_forget(plan->catalog, generation);
    }
}

static void note_the_rest(const Plan *plan) {
    Family *family = plan->family;
    family->has_undecided = false;
    for (size_t i = 0; i < family->forms.count; i++) {
        family->forms.at[i].is_settled = true;
        family->forms.at[i].is_wanted = plan->claims[i].is_wanted || plan->claims[i].role == ROLE_STAYS;
        family->has_undecided |= plan->claims[i].role == ROLE_UNDECIDED;
        family->needs_retry |= plan->claims[i].role == ROLE_POSTPONED;
        form_forget(&family->forms.at[i]);
    }
}

void plan_carry_out(Plan *plan, bool is_full, Turn *turn) {
    Family *family = plan->family;
    for (size_t i = 0; i < family->forms.count; i++) {
        if (plan->claims[i].role == ROLE_STAYS)
            generation_stay(plan->claims[i].generation, &family->forms.at[i], turn);
        else if (plan->claims[i].role == ROLE_MOVES)
            move(plan, &family->forms.at[i], &plan->claims[i], turn);
    }
    if (!is_full)
        return;
    if (family->generations.count == 0)
        set_horizon(family);
    if (plan->rotates && !family->rotates)
        catalog_start_rotating(plan->catalog, family, turn);
    for (size_t i = 0; i < family->forms.count; i++) {
        Form *form = &family->forms.at[i];
        if (plan->claims[i].role == ROLE_NEW)
            add_original(plan, form, &plan->claims[i], turn);
        else if (plan->claims[i].role == ROLE_COPY)
            add_copy(plan, form, &plan->claims[i], turn);
    }
    lose_unplaced(plan, turn);
    note_the_rest(plan);
    forget_the_gone(plan);
}
