// A hash table whose keys are expressions. Equal ones share an entry.
#pragma once

#include "pg/server/nodes.h"

extern "C" {
#include <utils/hsearch.h>
}

namespace ist::pg {

// It does not copy the expressions, and needs no destructor. The methods raise PostgreSQL's errors.
class ExpressionMap {
 public:
  explicit ExpressionMap(MemoryContext context) : context_(context) {}

  // A new entry starts as null.
  void*& operator[](Node* expression);
  // Null if there is no entry.
  void* find(Node* expression) const;

 private:
  MemoryContext context_;
  HTAB* table_ = nullptr;
};

}  // namespace ist::pg
