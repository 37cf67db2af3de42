#include "pg/datum/operand.h"

#include <xxhash.h>

#include <cstring>

#include "pg/datum/expanded.h"

extern "C" {
#include <utils/snapmgr.h>
}

namespace ist::pg {
namespace {

constexpr int16 kVarlena = -1;
constexpr int16 kCString = -2;

}  // namespace

const varlena* Operand::external(Datum datum) const {
  const auto* value = reinterpret_cast<const varlena*>(DatumGetPointer(datum));
  return type_length_ == kVarlena && VARATT_IS_EXTERNAL(value) ? value : nullptr;
}

Bytes Operand::bytes_of(const Datum& datum) const {
  if (by_value_) return {reinterpret_cast<const Byte*>(&datum), sizeof(datum)};
  const char* start = DatumGetPointer(datum);
  const std::size_t size = type_length_ == kVarlena   ? VARSIZE_ANY(start)
                           : type_length_ == kCString ? std::strlen(start)
                                                      : type_length_;
  return {reinterpret_cast<const Byte*>(start), size};
}

std::optional<std::uint64_t> Operand::tag_of(const Datum& datum) const {
  constexpr std::size_t kHashedBytes = 96;
  if (const varlena* value = external(datum)) {
    if (ExpandedObject::is_ours(datum)) return ExpandedSet::from(datum)->set().approximate_bytes();
    if (!VARATT_IS_EXTERNAL_ONDISK(value) || !ActiveSnapshotSet()) return std::nullopt;
  }
  const Bytes bytes = bytes_of(datum);
  return XXH3_64bits(bytes.data(), std::min(bytes.size(), kHashedBytes)) + bytes.size();
}

void Operand::hold(const Datum& datum) {
  const varlena* value = external(datum);
  is_tree_ = value != nullptr && VARATT_IS_EXTERNAL_EXPANDED(value);
  if (is_tree_) {
    tree_ = ExpandedSet::from(datum)->set().owned();
    return;
  }
  const Bytes bytes = bytes_of(datum);
  bytes_ = ist::Buffer<Byte>(bytes.size());
  std::ranges::copy(bytes, bytes_.begin());
  if (value != nullptr) epoch_ = stored_epoch();
}

bool Operand::is(const Datum& datum) const {
  const varlena* value = external(datum);
  if (value != nullptr && VARATT_IS_EXTERNAL_EXPANDED(value)) {
    return is_tree_ && tree_.shares_root_with(ExpandedSet::from(datum)->set());
  }
  return !is_tree_ && std::ranges::equal(bytes_, bytes_of(datum)) &&
         (value == nullptr || epoch_ == stored_epoch());
}

void Operand::release() {
  tree_ = OwnedSet();
  bytes_ = ist::Buffer<Byte>();
}

}  // namespace ist::pg
