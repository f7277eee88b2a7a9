/* The questions about a form's decoded content. A plain file is sampled where asked; a compressed one is
 * decoded from its start, a turn at a time. */
#include "collectors/files/track/form.h"

#include "core/base/vec.h"

#include <unistd.h>

/* Up to here, decoding again is cheaper than keeping a stream for each file of a folder. */
enum { CHEAP_TO_DECODE = 1 << 20 };

struct Probe {
    Stream *stream;
    Fingerprint seen; /* `end` is the content's, once `knows_end` */
    bool knows_end;
    bool is_damaged;
    VEC(Sample) answers;
};

static void drop_stream(Probe *probe) {
    stream_free(probe->stream);
    probe->stream = NULL;
}

void form_forget(Form *form) {
    if (!form->probe)
        return;
    drop_stream(form->probe);
    vec_free(&form->probe->answers);
    free(form->probe);
    form->probe = NULL;
}

Stream *form_take_stream(Form *form, uint64_t offset) {
    if (!form->probe || !form->probe->stream || stream_offset(form->probe->stream) != offset ||
        form->probe->is_damaged)
        return NULL;
    Stream *stream = form->probe->stream;
    form->probe->stream = NULL;
    return stream;
}

static bool conclude(Form *form, const Inquiry *inquiry, bool answer) {
    if (form->probe && form->probe->stream && !inquiry->is_spent &&
        stream_offset(form->probe->stream) < CHEAP_TO_DECODE)
        drop_stream(form->probe);
    return answer && !inquiry_has_halted(inquiry);
}

static void decode_until(Probe *probe, uint64_t offset, Inquiry *inquiry) {
    Stream *stream = probe->stream;
    while (stream_offset(stream) < offset && !inquiry_has_halted(inquiry)) {
        const Chunk *chunk = stream_peek(stream, &inquiry->budget);
        stream_consume(stream, (size_t)MIN_OF(chunk->bytes.size, offset - stream_offset(stream)),
                       &probe->seen);
        if (chunk->bytes.size > 0)
            return;
        probe->is_damaged |= chunk->sequel == AFTER_DAMAGE || chunk->sequel == AFTER_FAILURE;
        if (chunk->sequel == AFTER_END || chunk->sequel == AFTER_FAILURE) {
            probe->knows_end = true;
            probe->seen.end = stream_sample(stream);
            return;
        }
        inquiry->is_stale = chunk->sequel == AFTER_CHANGE;
        inquiry->is_spent = inquiry->budget <= 0 && stream_offset(stream) < offset;
    }
}

static void probe_until(Form *form, uint64_t offset, Inquiry *inquiry) {
    Probe *probe = form->probe;
    inquiry->is_spent = inquiry->budget <= 0;
    if (inquiry->is_spent)
        return;
    const int descriptor = file_open(form->path, form->stamp.id);
    inquiry->is_stale = descriptor < 0;
    if (inquiry->is_stale)
        return;
    if (probe->stream && stream_offset(probe->stream) > offset)
        drop_stream(probe);
    if (!probe->stream)
        probe->stream = stream_new(form->compression, (Position){0, 0});
    stream_attach(probe->stream,
                  (Input){.descriptor = descriptor, .limit = form->size, .is_final = inquiry->is_final});
    decode_until(probe, offset, inquiry);
    close(descriptor);
}

static bool sample_compressed(Form *form, uint64_t offset, Inquiry *inquiry, Sample *sample) {
    if (!form->probe)
        form->probe = mem_zeroed(1, sizeof(Probe));
    Probe *probe = form->probe;
    if (probe->knows_end && offset >= probe->seen.end.offset) {
        *sample = probe->seen.end;
        return offset == sample->offset;
    }
    for (size_t i = 0; i < probe->answers.count; i++) {
        *sample = probe->answers.at[i];
        if (sample->offset == offset)
            return true;
    }
    probe_until(form, offset, inquiry);
    if (inquiry_has_halted(inquiry))
        return false;
    *sample = stream_sample(probe->stream);
    vec_push(&probe->answers, *sample);
    return sample->offset == offset;
}

static bool sample_plain(const Form *form, uint64_t offset, Inquiry *inquiry, Sample *sample) {
    const int descriptor = form->descriptor >= 0 ? form->descriptor : file_open(form->path, form->stamp.id);
    inquiry->is_stale = descriptor < 0 || !sample_file(descriptor, offset, sample);
    if (descriptor != form->descriptor)
        close(descriptor);
    return !inquiry->is_stale;
}

/* False where the content is shorter. */
static bool take_sample(Form *form, uint64_t offset, Inquiry *inquiry, Sample *sample) {
    *sample = (Sample){0};
    if (inquiry_has_halted(inquiry) || offset == 0)
        return offset == 0;
    if (is_compressed(form->compression))
        return sample_compressed(form, offset, inquiry, sample);
    return offset <= form->size && sample_plain(form, offset, inquiry, sample);
}

static bool has_sample(Form *form, Sample wanted, Inquiry *inquiry) {
    Sample sample;
    return take_sample(form, wanted.offset, inquiry, &sample) && sample.hash == wanted.hash;
}

static bool take_mark(Form *form, uint32_t index, Inquiry *inquiry, uint32_t *mark) {
    if (form->probe && index < form->probe->seen.mark_count) {
        *mark = form->probe->seen.marks[index];
        return true;
    }
    Sample sample;
    const bool has_it = take_sample(form, mark_offset(index), inquiry, &sample);
    *mark = (uint32_t)sample.hash;
    return has_it;
}

static Sample find_end(Form *form, Inquiry *inquiry) {
    Sample sample;
    take_sample(form, is_compressed(form->compression) ? UINT64_MAX : form->size, inquiry, &sample);
    return sample;
}

bool form_is_empty(Form *form, Inquiry *inquiry) {
    uint32_t mark = 0;
    return !conclude(form, inquiry, take_mark(form, 0, inquiry, &mark));
}

Sample form_end(Form *form, Inquiry *inquiry) {
    const Sample end = find_end(form, inquiry);
    conclude(form, inquiry, true);
    return end;
}

/* As far as the content goes. */
static bool agrees_with_marks(Form *form, const Fingerprint *fingerprint, Inquiry *inquiry) {
    uint32_t mark = 0;
    for (uint32_t i = 0; i < fingerprint->mark_count && take_mark(form, i, inquiry, &mark); i++)
        if (mark != fingerprint->marks[i])
            return false;
    return true;
}

bool form_continues(Form *form, const Fingerprint *fingerprint, Inquiry *inquiry) {
    return conclude(form, inquiry,
                    agrees_with_marks(form, fingerprint, inquiry) &&
                        has_sample(form, fingerprint->end, inquiry));
}

bool form_fits(Form *form, Sample sample, bool may_be_short, Inquiry *inquiry) {
    Sample found;
    const bool is_long_enough = take_sample(form, sample.offset, inquiry, &found);
    return conclude(form, inquiry, is_long_enough ? found.hash == sample.hash : may_be_short);
}

bool form_falls_short_of(Form *form, const Fingerprint *fingerprint, Inquiry *inquiry) {
    Sample sample;
    return conclude(form, inquiry,
                    agrees_with_marks(form, fingerprint, inquiry) &&
                        !take_sample(form, fingerprint->end.offset, inquiry, &sample));
}

static bool starts(Form *form, Form *whole, Inquiry *inquiry) {
    uint32_t mark = 0;
    uint32_t other = 0;
    for (uint32_t i = 0; i < MARK_LIMIT && take_mark(form, i, inquiry, &mark); i++)
        if (!take_mark(whole, i, inquiry, &other) || mark != other)
            return false;
    const Sample end = find_end(form, inquiry);
    /* A file that is damaged from its first byte on could hold anything, and must be reported. */
    return !(end.offset == 0 && form->probe && form->probe->is_damaged) && has_sample(whole, end, inquiry);
}

bool form_is_start_of(Form *form, Form *whole, Inquiry *inquiry) {
    return conclude(whole, inquiry, conclude(form, inquiry, starts(form, whole, inquiry)));
}
