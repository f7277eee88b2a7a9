#include "collectors/parse/scan.h"

/* Both searches look at a vector of places at once for the part's first and last byte. Their last step
 * overlaps the one before. */

static inline const char *check_hits(const char *at, uint32_t hits, Slice part) {
    for (; hits != 0; hits &= hits - 1)
        if (same_ends(text_ends((Slice){at + __builtin_ctz(hits), part.size}), text_ends(part)))
            return at + __builtin_ctz(hits);
    return NULL;
}

const char *scan_find_portable(Slice text, Slice part) {
#ifdef __SSE2__
    const size_t last = part.size - 1;
    if (text.size >= last + SCAN_WIDTH) {
        const char *final = text.at + text.size - last - SCAN_WIDTH;
        for (const char *at = text.at;; at = final - at > SCAN_WIDTH ? at + SCAN_WIDTH : final) {
            const char *found =
                check_hits(at, scan_equal(at, part.at[0]) & scan_equal(at + last, part.at[last]), part);
            if (found || at == final)
                return found;
        }
    }
#endif
    return memmem(text.at, text.size, part.at, part.size);
}

#ifdef __x86_64__
#include <immintrin.h>

enum { WIDE_SCAN = 32 };

__attribute__((target("avx2"))) static const char *find_wide(Slice text, Slice part) {
    const size_t last = part.size - 1;
    const __m256i first_byte = _mm256_set1_epi8(part.at[0]);
    const __m256i last_byte = _mm256_set1_epi8(part.at[last]);
    const char *final = text.at + text.size - last - WIDE_SCAN;
    for (const char *at = text.at;; at = final - at > WIDE_SCAN ? at + WIDE_SCAN : final) {
        const __m256i hits =
            _mm256_and_si256(_mm256_cmpeq_epi8(_mm256_loadu_si256((const void *)at), first_byte),
                             _mm256_cmpeq_epi8(_mm256_loadu_si256((const void *)(at + last)), last_byte));
        const uint32_t mask = (uint32_t)_mm256_movemask_epi8(hits);
        const char *found = __builtin_expect(mask != 0, 0) ? check_hits(at, mask, part) : NULL;
        if (found || at == final)
            return found;
    }
}
#endif

const char *scan_find(Slice text, Slice part) {
#ifdef __x86_64__
    if (text.size >= part.size - 1 + WIDE_SCAN && __builtin_cpu_supports("avx2"))
        return find_wide(text, part);
#endif
    return scan_find_portable(text, part);
}
