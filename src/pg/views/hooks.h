// What loading the library installs for maintained views.
#pragma once

#include "pg/views/read/scan_plan.h"

namespace ist::pg::views {

void install_hooks();

}  // namespace ist::pg::views
