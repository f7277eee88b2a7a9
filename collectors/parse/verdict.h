/* The words that logs use for a test's outcome. */
#pragma once

#include "collectors/batch.h"

/* In any letter case. VERDICT_NONE for a word that is not known. */
Verdict verdict_parse(Slice word);
/* A failure outweighs a skip, and that a pass. */
Verdict verdict_worse(Verdict a, Verdict b);
