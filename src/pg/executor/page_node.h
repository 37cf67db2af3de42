// The page scan in the executor.
#pragma once

#include "pg/server/nodes.h"

extern "C" {
#include <nodes/extensible.h>
}

namespace ist::pg {

extern const CustomScanMethods kPageScanMethods;

}  // namespace ist::pg
