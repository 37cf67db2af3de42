// Keeps PL/pgSQL from copying a whole set or map in `s := t`.
#pragma once

namespace ist::pg {

void install_assignment_hook();

}  // namespace ist::pg
