#include "format/binary.h"

#include <algorithm>
#include <string>
#include <string_view>

#include "format/collector.h"
#include "format/text_error.h"
#include "leaf/codec/decode.h"
#include "map/builder.h"
#include "parallel/cancel.h"
#include "tree/builder.h"
#include "tree/flatten.h"
#include "tree/shrink.h"

namespace ist::format {
namespace {

void require(bool holds, const char* problem) {
  if (!holds) throw Error(ErrorKind::kBadBinary, problem);
}

// The tag, a 32-bit count and the members, in network byte order.
Set read_list(Bytes bytes) {
  constexpr std::size_t kHeaderBytes = 1 + sizeof(std::uint32_t);
  require(bytes.size() >= kHeaderBytes, "it ends too early");
  const std::size_t count = __builtin_bswap32(load<std::uint32_t>(bytes.data() + 1));
  require(bytes.size() - kHeaderBytes == count * sizeof(Key),
          "the length of the list does not match its count");
  Collector members(count);
  for (std::size_t i = 0; i < count; ++i) {
    const auto member = load<std::uint64_t>(bytes.data() + kHeaderBytes, i);
    members.add(static_cast<Key>(__builtin_bswap64(member)));
  }
  return members.finish();
}

template <class Builder>
auto read_framed(Byte tag, Advance advance) {
  try {
    const Bytes front = advance(0);
    ByteReader header(front);
    const Byte found = header.byte();
    require(found == tag || found != kMapTag, "it holds a map");
    require(found == tag || found != kLeavesTag, "it holds a set");
    require(found == tag, "unknown format version");
    std::uint64_t leaves = header.varint();
    Bytes rest = advance(front.size() - header.left());
    Builder builder;
    for (; leaves > 0; --leaves) {
      require(!rest.empty(), "it ends too early");
      rest = advance(builder.add_encoded_leaf(rest));
    }
    require(rest.empty(), "bytes follow its last leaf");
    return builder.finish();
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::kDamaged) throw;
    // Nothing stored is damaged: the input is bad.
    const std::string_view message = error.what();
    throw Error(ErrorKind::kBadBinary, std::string(message.substr(message.find(": ") + 2)));
  }
}

// Calls read(advance) on the bytes, and names the type in its refusal.
template <class Read>
auto read_as(TypeWords type, Bytes bytes, const Read& read) {
  try {
    return read([&](std::size_t count) { return bytes = bytes.subspan(count); });
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::kBadBinary) throw;
    throw Error(error.kind(), std::string("invalid binary ") + type.name + ": " + error.what());
  }
}

void write_form(const BinaryForm& form, Allocate allocate) {
  Byte* out = allocate(form.size());
  form.for_each_part([&](Bytes part) { out = std::copy(part.begin(), part.end(), out); });
}

}  // namespace

Set read_leaves(Advance advance) { return read_framed<SetBuilder>(kLeavesTag, advance); }

Map read_map_leaves(Advance advance) { return read_framed<MapBuilder>(kMapTag, advance); }

Set read_binary(Bytes bytes) {
  return read_as(kSetWords, bytes, [&](Advance advance) {
    return !bytes.empty() && bytes[0] == kListTag ? read_list(bytes) : read_leaves(advance);
  });
}

Map read_binary_map(Bytes bytes) { return read_as(kMapWords, bytes, read_map_leaves); }

BinaryForm::BinaryForm(const Set& set)
    : tree_(set.resident()), leaves_(shrink(checked_leaves(check_leaf)->leaves())) {
  measure(kLeavesTag);
}

BinaryForm::BinaryForm(const Map& map)
    : tree_(map.tree().resident()), leaves_(checked_leaves(check_map_leaf)) {
  measure(kMapTag);
}

// They are checked so that a dump fails on damage, rather than its restore.
std::unique_ptr<LeafList> BinaryForm::checked_leaves(void (*check_one_leaf)(const Leaf&)) const {
  auto list = std::make_unique<LeafList>();
  flatten(tree_, *list);
  for (const Leaf& leaf : list->leaves()) {
    parallel::poll_cancel();
    check_one_leaf(leaf);
  }
  return list;
}

void BinaryForm::measure(Byte tag) {
  for (const Leaf& leaf : leaves_->leaves()) size_ += leaf.size;
  if (size_ > kMaxStoredBytes) throw_too_large();
  header_[0] = tag;
  header_size_ =
      static_cast<std::size_t>(put_varint(header_ + 1, leaves_->leaves().size()) - header_);
  size_ += header_size_;
}

void BinaryForm::for_each_part(FunctionRef<void(Bytes)> visit) const {
  visit({header_, header_size_});
  for (const Leaf& leaf : leaves_->leaves()) {
    parallel::poll_cancel();
    visit(leaf.bytes());
  }
}

void write_binary(const Set& set, Allocate allocate) { write_form(BinaryForm(set), allocate); }

void write_binary(const Map& map, Allocate allocate) { write_form(BinaryForm(map), allocate); }

}  // namespace ist::format
