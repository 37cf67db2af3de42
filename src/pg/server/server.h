// postgres.h and fmgr.h for C++. Include it after the standard headers, since PostgreSQL redefines
// printf and its kin, and put further PostgreSQL headers after it, inside extern "C".
#pragma once

#include <algorithm>
#include <memory>
#include <string>

#include "base/assert.h"
#include "base/key.h"

// PostgreSQL 15 leaves this empty, which would hide the entry points under -fvisibility=hidden.
#define PGDLLEXPORT __attribute__((visibility("default")))

extern "C" {
#include <postgres.h>
// postgres.h comes first.
#include <fmgr.h>
#if __has_include(<varatt.h>)
#include <varatt.h>
#endif
}
