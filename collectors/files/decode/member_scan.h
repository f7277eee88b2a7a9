/* Finds where a new member starts inside an unfinished one, as it does when a writer was killed and the
 * next one appended. Fed to the old member, those bytes would decode to lines that nobody wrote. */
#pragma once

#include "collectors/files/decode/codec.h"

/* A scan that is given this much input decides about its first byte. */
enum { MEMBER_LOOKAHEAD = 136 << 10 };

typedef struct {
    size_t clear;   /* no member starts in so many bytes */
    bool is_member; /* one starts right after them */
} MemberScan;

/* More input never changes an answer; it only lets the scan go further. `is_last` says that none comes. */
MemberScan member_scan(Compression compression, Slice input, bool is_last);
/* The bytes before the first place where a member might start. Needs no trial, and so is cheap. */
size_t member_scan_to_magic(Compression compression, Slice input);
/* Whether the input starts a magic, and ends before that does. */
bool member_scan_is_part_of_magic(Compression compression, Slice input);
