/* The field picker must agree with jansson. */
#include "core/base/unicode.h"
#include "tests/unit/parse/json_oracle.h"

#include <stdio.h>
#include <stdlib.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    const Slice line = {(const char *)data, size};
    if (size == 0 || memchr(data, '\0', size) || memchr(data, '\x1b', size) || utf8_valid_size(line) < size)
        return 0;
    FieldSet set;
    const char *fault = oracle_disagreement(oracle_fields(&set), line);
    field_set_free(&set);
    if (fault) {
        (void)fprintf(stderr, "differs from jansson: %s\n", fault);
        abort();
    }
    return 0;
}
