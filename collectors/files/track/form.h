/* One file on disk under a live name or a rotated or compressed form of it, and questions about its content.
 */
#pragma once

#include "collectors/files/decode/stream.h"
#include "collectors/files/find/file_name.h"
#include "collectors/files/find/file_stamp.h"

typedef struct Probe Probe;

typedef struct {
    char *path;
    FileName name;
    bool is_matched; /* by a source; the others are only there to follow a rotation */
    FileStamp stamp;
    Compression compression;
    uint64_t size;     /* on disk, as far as it can be read yet */
    uint64_t end_hash; /* of the window before `size` */
    char *refusal;     /* why it cannot be read, or NULL */
    int error_number;  /* where that may pass */
    uint64_t holder;   /* the generation that it is known to hold */
    bool is_settled;   /* a plan has dealt with it as it is now */
    bool is_wanted;    /* by that plan */
    int descriptor;    /* borrowed, for a file that has no path any more; else -1 */
    Probe *probe;
} Form;

/* Answers about compressed content take work, and are remembered until form_forget(). Once an inquiry has
 * halted, its answers mean nothing. */
typedef struct {
    int64_t budget;
    bool is_final;
    bool is_spent; /* ask the same again later */
    bool is_stale; /* a file has changed */
} Inquiry;

static inline bool inquiry_has_halted(const Inquiry *inquiry) {
    return inquiry->is_spent || inquiry->is_stale;
}

Form form_make(const char *path);
void form_free(Form *form);
/* Takes a new stamp. False where the file is surely as it was. */
bool form_look(Form *form, bool is_final);
/* Whether it is still the file of the stamp, and has not been truncated. */
bool form_is_intact(const Form *form);

static inline bool form_exists(const Form *form) {
    return form->stamp.id.inode != 0 || form->refusal;
}

/* Whether the bytes on disk have these samples. */
bool form_has_on_disk(const Form *form, const Sample *samples, size_t count);

static inline Sample form_disk_end(const Form *form) {
    return (Sample){form->size, form->end_hash};
}

/* The rest is about decoded content. */
bool form_is_empty(Form *form, Inquiry *inquiry);
Sample form_end(Form *form, Inquiry *inquiry);
/* Whether it starts with all that the fingerprint stands for. */
bool form_continues(Form *form, const Fingerprint *fingerprint, Inquiry *inquiry);
/* Whether it has the sample, or else, if that is allowed, ends before it. */
bool form_fits(Form *form, Sample sample, bool may_be_short, Inquiry *inquiry);
/* Whether it ends before the fingerprint's offset, and agrees with the marks so far. */
bool form_falls_short_of(Form *form, const Fingerprint *fingerprint, Inquiry *inquiry);
bool form_is_start_of(Form *form, Form *whole, Inquiry *inquiry);
/* The stream that an inquiry left at this offset, for the caller to free; or NULL. */
Stream *form_take_stream(Form *form, uint64_t offset);
void form_forget(Form *form);
