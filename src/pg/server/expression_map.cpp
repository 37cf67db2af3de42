#include "pg/server/expression_map.h"

extern "C" {
#include <common/hashfn.h>
#include <utils/datum.h>
}

namespace ist::pg {
namespace {

struct Entry {
  Node* expression;
  void* value;
};

uint32 hash_of_node(Node* node) {
  constexpr Size kHashedBytes = 64;
  if (IsA(node, Param)) return castNode(Param, node)->paramid;
  if (IsA(node, Var)) return castNode(Var, node)->varattno;
  if (!IsA(node, Const)) return function_of(node);
  const Const& constant = *castNode(Const, node);
  if (constant.constisnull) return 0;
  if (constant.constbyval) return static_cast<uint32>(constant.constvalue);
  const Size size = datumGetSize(constant.constvalue, false, constant.constlen);
  return hash_bytes(reinterpret_cast<const unsigned char*>(DatumGetPointer(constant.constvalue)),
                    static_cast<int>(std::min(size, kHashedBytes)));
}

Node* expression_in(const void* key) { return *static_cast<Node* const*>(key); }

uint32 hash_of(const void* key, Size /*size*/) {
  uint32 hash = 0;
  any_node(expression_in(key), [&](Node* node) {
    hash = murmurhash32(hash_combine(hash + nodeTag(node), hash_of_node(node)));
    return false;
  });
  return hash;
}

int differ(const void* one, const void* other, Size /*size*/) {
  return equal(expression_in(one), expression_in(other)) ? 0 : 1;
}

}  // namespace

void*& ExpressionMap::operator[](Node* expression) {
  if (table_ == nullptr) {
    constexpr int kExpectedEntries = 8;
    HASHCTL layout{};
    layout.keysize = offsetof(Entry, value);
    layout.entrysize = sizeof(Entry);
    layout.hash = hash_of;
    layout.match = differ;
    layout.hcxt = context_;
    table_ = hash_create("ist expressions", kExpectedEntries, &layout,
                         HASH_ELEM | HASH_FUNCTION | HASH_COMPARE | HASH_CONTEXT);
  }
  bool is_known = false;
  auto* entry = static_cast<Entry*>(
      hash_search(table_, static_cast<const void*>(&expression), HASH_ENTER, &is_known));
  if (!is_known) entry->value = nullptr;
  return entry->value;
}

void* ExpressionMap::find(Node* expression) const {
  if (table_ == nullptr) return nullptr;
  const auto* entry = static_cast<Entry*>(
      hash_search(table_, static_cast<const void*>(&expression), HASH_FIND, nullptr));
  return entry != nullptr ? entry->value : nullptr;
}

}  // namespace ist::pg
